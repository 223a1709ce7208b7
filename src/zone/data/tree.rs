//! Nodes in canonical order, in leaves that copies of a tree share.
//!
//! A write copies one leaf. Two trees are compared without reading the leaves that they share, and
//! each leaf remembers its [`Summary`], so that no question about a whole zone reads all its nodes.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::{Node, SigningKey, rtype};

const LEAF: usize = if cfg!(test) { 4 } else { 256 };

/// What some nodes amount to.
#[derive(Debug, Clone, Default)]
pub struct Summary {
    pub nodes: u64,
    pub records: u64,
    pub bytes: u64,
    /// Those from the registry's database.
    pub delegations: u64,
    /// The earliest of any signature.
    pub expiration: Option<u32>,
    /// The largest of any signed set.
    pub signed_ttl: u32,
    /// The keys that sign anything but the sets about keys.
    pub signers: SmallVec<[SigningKey; 4]>,
    /// The keys that sign all of that; `None` if none of it is signed.
    pub full_signers: Option<SmallVec<[SigningKey; 4]>>,
}

impl Summary {
    pub fn of<'a>(nodes: impl IntoIterator<Item = &'a Node>) -> Self {
        let mut summary = Self::default();
        for node in nodes {
            summary.nodes += 1;
            summary.bytes += node.bytes().len() as u64;
            summary.delegations += u64::from(node.origins().delegation);
            for set in node.rrsets() {
                summary.records += set.rdatas().count() as u64;
                let mut keys = SmallVec::<[SigningKey; 4]>::new();
                for signature in set.signatures() {
                    summary.records += 1;
                    summary.expires(Some(signature.expiration));
                    summary.signed_ttl = summary.signed_ttl.max(set.ttl);
                    keys.push(signature.key);
                }
                if !keys.is_empty() && !rtype::is_about_keys(set.rtype) {
                    summary.signed_by(&keys, Some(&keys));
                }
            }
        }
        summary
    }

    fn expires(&mut self, time: Option<u32>) {
        self.expiration = self.expiration.into_iter().chain(time).min();
    }

    fn signed_by(&mut self, some: &[SigningKey], all: Option<&[SigningKey]>) {
        for key in some {
            if !self.signers.contains(key) {
                self.signers.push(*key);
            }
        }
        if let Some(all) = all {
            self.full_signers.get_or_insert_with(|| all.into()).retain(|key| all.contains(key));
        }
    }

    pub fn add(mut self, other: &Self) -> Self {
        self.nodes += other.nodes;
        self.records += other.records;
        self.bytes += other.bytes;
        self.delegations += other.delegations;
        self.expires(other.expiration);
        self.signed_ttl = self.signed_ttl.max(other.signed_ttl);
        self.signed_by(&other.signers, other.full_signers.as_deref());
        self
    }
}

/// Never empty.
#[derive(Clone)]
struct Leaf {
    nodes: Vec<Node>,
    summary: OnceLock<Summary>,
}

impl Leaf {
    fn new(nodes: Vec<Node>) -> Arc<Self> {
        Arc::new(Self { nodes, summary: OnceLock::new() })
    }

    fn summary(&self) -> &Summary {
        self.summary.get_or_init(|| Summary::of(&self.nodes))
    }

    fn edit(self: &mut Arc<Self>) -> &mut Vec<Node> {
        let leaf = Arc::make_mut(self);
        leaf.summary.take();
        &mut leaf.nodes
    }
}

/// An owner as it was and as it is. At least one side is present, and the two differ.
#[derive(Clone)]
pub struct Change {
    pub old: Option<Node>,
    pub new: Option<Node>,
}

impl Change {
    pub fn sides(&self) -> impl Iterator<Item = &Node> {
        self.old.iter().chain(&self.new)
    }

    pub fn owner(&self) -> &[u8] {
        self.sides().next().map_or(&[], Node::owner)
    }

    pub fn is_link(&self) -> bool {
        self.sides().any(Node::is_link)
    }
}

#[derive(Clone, Default)]
pub struct Tree {
    leaves: Vec<Arc<Leaf>>,
}

impl Tree {
    /// The leaf for an owner, and its place there or where it would go.
    fn find(&self, owner: &[u8]) -> (usize, Result<usize, usize>) {
        let after = self.leaves.partition_point(|leaf| leaf.nodes[0].owner() <= owner);
        let at = after.saturating_sub(1);
        let search = |leaf: &Arc<Leaf>| leaf.nodes.binary_search_by(|node| node.owner().cmp(owner));
        (at, self.leaves.get(at).map_or(Err(0), search))
    }

    pub fn get(&self, owner: &[u8]) -> Option<&Node> {
        let (leaf, place) = self.find(owner);
        place.ok().map(|place| &self.leaves[leaf].nodes[place])
    }

    pub fn set(&mut self, owner: &[u8], node: Option<Node>) {
        // Nodes that come in order need no search, and fill their leaves.
        if self.last().is_none_or(|last| last.owner() < owner) {
            match (node, self.leaves.last_mut()) {
                (None, _) => {}
                (Some(node), Some(leaf)) if leaf.nodes.len() < LEAF => leaf.edit().push(node),
                (Some(node), _) => self.leaves.push(Leaf::new(vec![node])),
            }
            return;
        }
        let (at, place) = self.find(owner);
        let leaf = &mut self.leaves[at];
        match (place, node) {
            (Err(_), None) => {}
            (Ok(place), Some(node)) if leaf.nodes[place] == node => {}
            (Ok(place), Some(node)) => leaf.edit()[place] = node,
            (Ok(_), None) if leaf.nodes.len() == 1 => drop(self.leaves.remove(at)),
            (Ok(place), None) => drop(leaf.edit().remove(place)),
            (Err(place), Some(node)) => {
                let nodes = leaf.edit();
                nodes.reserve_exact(1);
                nodes.insert(place, node);
                if nodes.len() > LEAF {
                    let half = Leaf::new(nodes.split_off(LEAF / 2));
                    nodes.shrink_to_fit();
                    self.leaves.insert(at + 1, half);
                }
            }
        }
    }

    pub fn first(&self) -> Option<&Node> {
        self.leaves.first()?.nodes.first()
    }

    pub fn last(&self) -> Option<&Node> {
        self.leaves.last()?.nodes.last()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Node> {
        self.leaves.iter().flat_map(|leaf| &leaf.nodes)
    }

    pub fn into_nodes(self) -> impl Iterator<Item = Node> + Send {
        let nodes = |leaf: Arc<Leaf>| (0..leaf.nodes.len()).map(move |at| leaf.nodes[at].clone());
        self.leaves.into_iter().flat_map(nodes)
    }

    /// The nodes that sort after `owner`.
    pub fn after(&self, owner: &[u8]) -> impl Iterator<Item = &Node> + use<'_> {
        let (at, place) = self.find(owner);
        let start = place.map_or_else(|gap| gap, |found| found + 1);
        let first = self.leaves.get(at).map_or(&[][..], |leaf| &leaf.nodes[start..]);
        first.iter().chain(self.leaves.iter().skip(at + 1).flat_map(|leaf| &leaf.nodes))
    }

    /// The last node that sorts before `owner`.
    pub fn before(&self, owner: &[u8]) -> Option<&Node> {
        let (at, Ok(place) | Err(place)) = self.find(owner);
        match place.checked_sub(1) {
            Some(place) => self.leaves[at].nodes.get(place),
            None => self.leaves.get(at.checked_sub(1)?)?.nodes.last(),
        }
    }

    pub fn beneath<'a>(&'a self, owner: &'a [u8]) -> impl Iterator<Item = &'a Node> {
        self.after(owner).take_while(move |node| node.owner().starts_with(owner))
    }

    pub fn summary(&self) -> Summary {
        self.leaves.iter().fold(Summary::default(), |sum, leaf| sum.add(leaf.summary()))
    }

    /// The nodes whose summary passes a test that any summary including theirs would pass too.
    pub fn select(&self, test: impl Fn(&Summary) -> bool + Copy) -> impl Iterator<Item = &Node> {
        let leaves = self.leaves.iter().filter(move |leaf| test(leaf.summary()));
        leaves.flat_map(|leaf| &leaf.nodes).filter(move |node| test(&Summary::of([*node])))
    }

    /// What differs from `old`, in order.
    pub fn since(&self, old: &Self) -> Vec<Change> {
        let mut changes = Vec::new();
        let (mut old, mut new) = (Walk(&old.leaves, 0), Walk(&self.leaves, 0));
        loop {
            if let (Walk([a, old_rest @ ..], 0), Walk([b, new_rest @ ..], 0)) = (&old, &new)
                && Arc::ptr_eq(a, b)
            {
                (old.0, new.0) = (old_rest, new_rest);
                continue;
            }
            let order = match (old.peek(), new.peek()) {
                (None, None) => return changes,
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
                (Some(a), Some(b)) if a == b => Ordering::Equal,
                (Some(a), Some(b)) => a.owner().cmp(b.owner()),
            };
            let a = if order.is_le() { old.step() } else { None };
            let b = if order.is_ge() { new.step() } else { None };
            if a != b {
                changes.push(Change { old: a.cloned(), new: b.cloned() });
            }
        }
    }
}

/// The leaves yet to be read, and a place in the first.
struct Walk<'a>(&'a [Arc<Leaf>], usize);

impl<'a> Walk<'a> {
    fn peek(&self) -> Option<&'a Node> {
        self.0.first().map(|leaf| &leaf.nodes[self.1])
    }

    fn step(&mut self) -> Option<&'a Node> {
        let node = self.peek()?;
        self.1 += 1;
        if self.1 == self.0[0].nodes.len() {
            *self = Self(&self.0[1..], 0);
        }
        Some(node)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::super::{Origins, RRsetBuf};
    use super::*;

    #[test]
    fn agrees_with_a_btree_and_leaves_older_copies_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut tree, mut model) = (Tree::default(), BTreeMap::<[u8; 1], Node>::new());
        for _ in 0..200 {
            let (old_tree, old_model) = (tree.clone(), model.clone());
            for _ in 0..random.usize(..12) {
                let owner = [random.u8(..60)];
                let set = RRsetBuf::new(16, 0, random.bool().then(|| [random.u8(..2)]));
                let node = Node::new(&owner, Origins::default(), [set.as_ref()]);
                tree.set(&owner, node.clone());
                model.remove(&owner);
                model.extend(node.map(|node| (owner, node)));
            }
            assert!(tree.iter().eq(model.values()) && old_tree.iter().eq(old_model.values()));
            assert_eq!(tree.summary().records, model.len() as u64);
            let owners = (0..60).map(|owner| [owner]);
            for owner in owners.clone() {
                assert!(tree.before(&owner) == model.range(..owner).next_back().map(|it| it.1));
                assert!(tree.after(&owner).eq(model.range([owner[0] + 1]..).map(|it| it.1)));
            }
            let pairs = owners.map(|owner| (old_model.get(&owner), model.get(&owner)));
            let changes = tree.since(&old_tree);
            let found = changes.iter().map(|change| (change.old.as_ref(), change.new.as_ref()));
            assert!(found.eq(pairs.filter(|(old, new)| old != new)));
        }
    }
}
