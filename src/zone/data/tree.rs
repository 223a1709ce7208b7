//! A [`ZoneTree`] holds nodes in canonical order, in a B-tree whose copies share their pages.
//!
//! A write copies the shared pages on one path, so it never changes another copy. Two trees are
//! compared without reading the pages that they share, which gives a [`NodeChange`] for each
//! difference. Each page remembers its [`ZoneSummary`], so that no question about a whole zone
//! reads all its nodes.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::node::ZoneNode;
use super::owner::order;
use super::summary::ZoneSummary;

/// The most entries in a page. Tests use tiny pages, to get deep trees.
const PAGE_SIZE: usize = if cfg!(test) { 3 } else { 128 };

/// A leaf or a branch of the tree. Only the root can be empty. Small pages are never merged,
/// because zones mostly grow, and a restart packs them anew.
#[derive(Clone, Default)]
struct Page {
    /// A leaf's nodes, or in a branch the first node beneath each child.
    nodes: Vec<ZoneNode>,
    /// A branch's children. A leaf has none.
    children: Vec<Arc<Page>>,
    /// The summary of all nodes beneath, which is computed when it is first needed after a change.
    summary: OnceLock<ZoneSummary>,
}

impl Page {
    fn new(nodes: Vec<ZoneNode>, children: Vec<Arc<Self>>) -> Arc<Self> {
        Arc::new(Self { nodes, children, summary: OnceLock::new() })
    }

    fn branch(children: Vec<Arc<Self>>) -> Arc<Self> {
        Self::new(children.iter().map(|child| child.nodes[0].clone()).collect(), children)
    }

    fn summary(&self) -> &ZoneSummary {
        self.summary.get_or_init(|| match &self.children[..] {
            [] => ZoneSummary::of(&self.nodes),
            children => {
                children.iter().fold(ZoneSummary::default(), |sum, child| sum.add(child.summary()))
            }
        })
    }

    fn height(&self) -> usize {
        1 + self.children.first().map_or(0, |child| child.height())
    }

    /// Returns how many of its nodes sort at or before `owner`.
    fn rank(&self, owner: &[u8]) -> usize {
        let is_not_after = |node: &ZoneNode| order(node.owner(), owner).is_le();
        match self.nodes.last() {
            // Nodes that come in order need no search.
            Some(last) if is_not_after(last) => self.nodes.len(),
            _ => self.nodes.partition_point(is_not_after),
        }
    }

    /// Sets or removes the node at `owner`. If the page grows too large, its end is split off and
    /// returned. `is_last` says that no page follows this one.
    fn set(&mut self, owner: &[u8], node: Option<ZoneNode>, is_last: bool) -> Option<Arc<Self>> {
        self.summary.take();
        let rank = self.rank(owner);
        let at = rank.saturating_sub(1);
        let is_at_end = is_last && rank == self.nodes.len();
        if let Some(child) = self.children.get_mut(at) {
            let split = Arc::make_mut(child).set(owner, node, is_at_end);
            match child.nodes.first() {
                Some(first) if first.is(&self.nodes[at]) => {}
                Some(first) => self.nodes[at] = first.clone(),
                None => {
                    self.nodes.remove(at);
                    self.children.remove(at);
                }
            }
            if let Some(split) = split {
                self.nodes.insert(at + 1, split.nodes[0].clone());
                self.children.insert(at + 1, split);
            }
        } else {
            match (self.nodes.get(at).is_some_and(|present| present.owner() == owner), node) {
                (true, Some(node)) => self.nodes[at] = node,
                (true, None) => drop(self.nodes.remove(at)),
                (false, Some(node)) => self.nodes.insert(rank, node),
                (false, None) => {}
            }
        }
        // A split at the very end of the tree leaves this page full, so that nodes which come in
        // order fill their pages.
        (self.nodes.len() > PAGE_SIZE)
            .then(|| self.split_off(if is_at_end { PAGE_SIZE } else { PAGE_SIZE / 2 }))
    }

    fn split_off(&mut self, at: usize) -> Arc<Self> {
        let children = self.children.split_off(at.min(self.children.len()));
        let rest = Self::new(self.nodes.split_off(at), children);
        self.nodes.shrink_to_fit();
        rest
    }
}

/// The node at one owner, before and after a change. At least one side is present, and the two
/// differ.
#[derive(Clone)]
pub struct NodeChange {
    pub old: Option<ZoneNode>,
    pub new: Option<ZoneNode>,
}

impl NodeChange {
    /// Returns the sides that are present, the old one first.
    pub fn sides(&self) -> impl Iterator<Item = &ZoneNode> {
        self.old.iter().chain(&self.new)
    }

    /// Returns the owner that changed.
    pub fn owner(&self) -> &[u8] {
        self.sides().next().map_or(&[], ZoneNode::owner)
    }

    /// Whether the change is to the denial chain.
    pub fn is_link(&self) -> bool {
        self.sides().any(ZoneNode::is_link)
    }
}

/// A map from owners to nodes, in canonical order. A clone takes constant time, and shares the
/// pages.
#[derive(Clone, Default)]
pub struct ZoneTree {
    root: Arc<Page>,
}

impl ZoneTree {
    /// Returns the last node of some prefix of the tree. `count` says how many of a page's nodes
    /// are in that prefix.
    fn last_of(&self, count: impl Fn(&Page) -> usize) -> Option<&ZoneNode> {
        let mut page = &*self.root;
        loop {
            let at = count(page).checked_sub(1)?;
            match page.children.get(at) {
                Some(child) => page = child,
                None => return page.nodes.get(at),
            }
        }
    }

    /// Returns the node at `owner`.
    pub fn get(&self, owner: &[u8]) -> Option<&ZoneNode> {
        self.last_of(|page| page.rank(owner)).filter(|node| node.owner() == owner)
    }

    /// Sets the node at `owner`, or removes it with `None`. If that changes nothing, no page is
    /// copied.
    pub fn set(&mut self, owner: &[u8], node: Option<ZoneNode>) {
        if self.get(owner) != node.as_ref()
            && let Some(split) = Arc::make_mut(&mut self.root).set(owner, node, true)
        {
            self.root = Page::branch(vec![self.root.clone(), split]);
        }
    }

    /// Returns the first node.
    pub fn first(&self) -> Option<&ZoneNode> {
        self.root.nodes.first()
    }

    /// Returns the last node.
    pub fn last(&self) -> Option<&ZoneNode> {
        self.last_of(|page| page.nodes.len())
    }

    /// Returns the last node that sorts before `owner`.
    pub fn before(&self, owner: &[u8]) -> Option<&ZoneNode> {
        self.last_of(|page| page.nodes.partition_point(|node| node.owner() < owner))
    }

    fn cursor(&self) -> Cursor<'_> {
        Cursor(SmallVec::from_elem((&*self.root, 0), 1))
    }

    /// Returns all nodes, in order.
    pub fn iter(&self) -> impl Iterator<Item = &ZoneNode> {
        self.cursor().nodes(|_| true)
    }

    /// Returns all nodes in order, from an iterator that borrows nothing.
    pub fn into_nodes(self) -> impl Iterator<Item = ZoneNode> + Send {
        let mut pages = vec![self.root];
        let leaves = std::iter::from_fn(move || {
            loop {
                let page = pages.pop()?;
                if page.children.is_empty() {
                    return Some(page);
                }
                pages.extend(page.children.iter().rev().cloned());
            }
        });
        leaves.flat_map(|leaf| leaf.nodes.clone())
    }

    /// Returns a cursor that has just passed the last node at or before `owner`.
    fn cursor_after(&self, owner: &[u8]) -> Cursor<'_> {
        let mut cursor = Cursor(SmallVec::new());
        let mut next = Some(&self.root);
        while let Some(page) = next {
            let rank = page.rank(owner);
            cursor.0.push((page, rank));
            next = rank.checked_sub(1).and_then(|at| page.children.get(at));
        }
        cursor
    }

    /// Returns the nodes that sort after `owner`.
    pub fn after(&self, owner: &[u8]) -> impl Iterator<Item = &ZoneNode> + use<'_> {
        self.cursor_after(owner).nodes(|_| true)
    }

    /// Returns the nodes beneath `owner`, without its own.
    pub fn beneath<'a>(&'a self, owner: &'a [u8]) -> impl Iterator<Item = &'a ZoneNode> {
        self.get_with_beneath(owner).1
    }

    /// Returns the node at `owner` and the nodes beneath it, for the cost of one search.
    pub fn get_with_beneath<'a>(
        &'a self,
        owner: &'a [u8],
    ) -> (Option<&'a ZoneNode>, impl Iterator<Item = &'a ZoneNode>) {
        let cursor = self.cursor_after(owner);
        let passed = cursor.0.last().and_then(|&(page, rank)| page.nodes.get(rank.checked_sub(1)?));
        let beneath =
            cursor.nodes(|_| true).take_while(move |node| node.owner().starts_with(owner));
        (passed.filter(|node| node.owner() == owner), beneath)
    }

    /// Returns the summary of all nodes. It reads only the pages that changed since it was last
    /// asked.
    pub fn summary(&self) -> ZoneSummary {
        self.root.summary().clone()
    }

    /// Returns the nodes whose own summary passes `test`. Pages that fail it are not read, so a
    /// summary must pass whenever that of any part of it does.
    pub fn select(
        &self,
        test: impl Fn(&ZoneSummary) -> bool + Copy,
    ) -> impl Iterator<Item = &ZoneNode> {
        let candidates = self.cursor().nodes(move |page| test(page.summary()));
        candidates.filter(move |node| test(&ZoneSummary::of([*node])))
    }

    /// Returns what differs from `old`, in order.
    pub fn since(&self, old: &Self) -> Vec<NodeChange> {
        let mut changes = Vec::new();
        let mut old = old.cursor();
        let mut new = self.cursor();
        loop {
            let old_entry = old.peek();
            let new_entry = new.peek();
            let order = match (old_entry, new_entry) {
                (None, None) => return changes,
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
                (Some(a), Some(b)) if a.node.is(b.node) => Ordering::Equal,
                (Some(a), Some(b)) => a.node.owner().cmp(b.node.owner()),
            };
            // Only the side that is behind moves on, or both if they are at the same owner.
            let old_entry = old_entry.filter(|_| order.is_le());
            let new_entry = new_entry.filter(|_| order.is_ge());
            let old_page = old_entry.and_then(|entry| entry.page);
            let new_page = new_entry.and_then(|entry| entry.page);
            match (old_page, new_page) {
                (Some(a), Some(b)) if std::ptr::eq(a, b) => {
                    old.skip();
                    new.skip();
                }
                // The taller is opened first, since it may hold the other.
                (Some(a), b) if b.is_none_or(|b| a.height() >= b.height()) => old.open(a),
                (_, Some(b)) => new.open(b),
                _ => {
                    let old_node = old_entry.map(|entry| entry.node);
                    let new_node = new_entry.map(|entry| entry.node);
                    if old_node.is_some() {
                        old.skip();
                    }
                    if new_node.is_some() {
                        new.skip();
                    }
                    if old_node != new_node {
                        changes.push(NodeChange { old: old_node.cloned(), new: new_node.cloned() });
                    }
                }
            }
        }
    }
}

/// Builds a tree with full pages. The nodes must be in order, with each owner once.
impl FromIterator<ZoneNode> for ZoneTree {
    fn from_iter<I: IntoIterator<Item = ZoneNode>>(nodes: I) -> Self {
        let mut nodes = nodes.into_iter().peekable();
        let mut pages = Vec::new();
        while nodes.peek().is_some() {
            let mut leaf = Vec::with_capacity(PAGE_SIZE);
            leaf.extend(nodes.by_ref().take(PAGE_SIZE));
            pages.push(Page::new(leaf, Vec::new()));
        }
        while pages.len() > 1 {
            pages =
                pages.chunks(PAGE_SIZE).map(|children| Page::branch(children.to_vec())).collect();
        }
        Self { root: pages.pop().unwrap_or_default() }
    }
}

/// A position in a tree: the open pages from the root down, each with the index to be read next.
struct Cursor<'a>(SmallVec<[(&'a Page, usize); 5]>);

/// What a cursor is at.
#[derive(Clone, Copy)]
struct CursorEntry<'a> {
    node: &'a ZoneNode,
    /// The unopened page that starts with `node`, or `None` in a leaf.
    page: Option<&'a Page>,
}

impl<'a> Cursor<'a> {
    /// Returns the next entry without passing it.
    fn peek(&mut self) -> Option<CursorEntry<'a>> {
        loop {
            let &(page, at) = self.0.last()?;
            match page.nodes.get(at) {
                Some(node) => {
                    let page = page.children.get(at).map(Arc::as_ref);
                    return Some(CursorEntry { node, page });
                }
                None => self.0.pop(),
            };
        }
    }

    /// Passes what `peek` gave: the whole page if there was one, and else the node.
    fn skip(&mut self) {
        if let Some((_, at)) = self.0.last_mut() {
            *at += 1;
        }
    }

    /// Moves into the page that `peek` gave.
    fn open(&mut self, page: &'a Page) {
        self.skip();
        self.0.push((page, 0));
    }

    /// Returns the remaining nodes, without those in pages that are not wanted.
    fn nodes(mut self, is_wanted: impl Fn(&Page) -> bool) -> impl Iterator<Item = &'a ZoneNode> {
        std::iter::from_fn(move || {
            loop {
                let CursorEntry { node, page } = self.peek()?;
                match page {
                    Some(page) if is_wanted(page) => self.open(page),
                    Some(_) => self.skip(),
                    None => {
                        self.skip();
                        return Some(node);
                    }
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::super::node::{RRsetBuf, RecordSources};
    use super::*;
    use crate::dns::RecordType;

    #[test]
    fn agrees_with_a_btree_and_leaves_older_copies_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut tree = ZoneTree::default();
        let mut model = BTreeMap::<[u8; 1], ZoneNode>::new();
        for _ in 0..200 {
            if random.u8(..10) == 0 {
                tree = model.values().cloned().collect();
            }
            let old_tree = tree.clone();
            let old_model = model.clone();
            for _ in 0..random.usize(..12) {
                let owner = [random.u8(..60)];
                let set =
                    RRsetBuf::new(RecordType::TXT, 0, random.bool().then(|| [random.u8(..2)]));
                let node = ZoneNode::new(&owner, RecordSources::default(), [set.as_ref()]);
                tree.set(&owner, node.clone());
                model.remove(&owner);
                model.extend(node.map(|node| (owner, node)));
            }
            assert!(tree.iter().eq(model.values()) && old_tree.iter().eq(old_model.values()));
            assert!(tree.clone().into_nodes().eq(model.values().cloned()));
            assert_eq!(tree.summary().records, model.len() as u64);
            let owners = (0..60).map(|owner| [owner]);
            for owner in owners.clone() {
                let before = model.range(..owner).next_back().map(|(_, node)| node);
                assert!(tree.before(&owner) == before);
                assert!(tree.get_with_beneath(&owner).0 == model.get(&owner));
                let after = model.range([owner[0] + 1]..).map(|(_, node)| node);
                assert!(tree.after(&owner).eq(after));
            }
            let pairs = owners.map(|owner| (old_model.get(&owner), model.get(&owner)));
            let changes = tree.since(&old_tree);
            let found = changes.iter().map(|change| (change.old.as_ref(), change.new.as_ref()));
            assert!(found.eq(pairs.filter(|(old, new)| old != new)));
        }
    }
}
