//! Searches for a whole list of names, addresses and numbers at once.
//!
//! `entries` reads the list, and `matcher` hashes its entries. One pass over the contacts and one
//! over the domains then serve the whole list, so its length hardly affects the time. An entry must
//! match a whole value or whole words: among thousands, chance matches of a part would bury the
//! real ones.

mod entries;
mod matcher;

pub use self::entries::{EntryKind, ListEntry, MAX_ENTRIES, SearchList};
pub use self::matcher::{EntryNumbers, ListMatcher};
