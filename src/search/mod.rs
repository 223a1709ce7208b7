//! The search engine behind RDAP's searches, and the `/search` page for officers (the accounts that
//! may see all data).
//!
//! [`SearchService`] puts each search in a queue. When its turn comes, the search runs on a search
//! thread with a [`Searcher`], which evaluates it on the index and returns one [`ResultPage`].
//!
//! These things must stay true:
//!
//! - A search never occupies a thread that answers look-ups, and it has a deadline.
//! - A search sees every change that a look-up would see.
//! - The public has a queue and an index of its own. Its searches cannot delay an officer's, and
//!   they never match or sort on a hidden value.
//! - No index is built on a node where nobody may search.

mod applications;
mod countries;
mod deadline;
mod error;
mod field;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod index;
mod language;
mod list;
mod matching_contacts;
mod order;
mod page;
mod paging;
mod pattern;
mod phone;
mod query;
mod queue;
mod searcher;
mod service;
mod shape;
mod words;

pub use self::error::SearchError;
pub use self::field::{EntityField, FieldMatch, RegistrarRole};
pub use self::language::MAX_TERMS;
pub use self::order::{SortCriterion, SortOrder, SortProperty};
pub use self::page::{LIST_UPLOAD_PATH, TEMPLATES};
pub use self::paging::{PageRequest, ResultPage};
pub use self::pattern::TextPattern;
pub use self::query::{DateField, DomainQuery};
pub use self::searcher::{FoundEntity, Searcher, hosts_at};
pub use self::service::SearchService;
