//! How a zone is held in memory: one allocation a name, in trees that versions share.
//!
//! Nothing here signs, decides or does I/O.

mod journal;
mod node;
pub mod owner;
mod record;
mod summary;
pub mod text;
mod tree;
mod version;

pub use journal::{History, Step};
pub use node::{Node, Origins, RRset, RRsetBuf, Signature, SigningKey};
pub use owner::{Origin, Owner};
pub use record::{
    Expanded, Record, ds_rdata, is_newer, rtype, soa_minimum, soa_serial, with_serial,
};
pub use summary::Summary;
pub use tree::{Change, Tree};
pub use version::{Contents, Records, Version};
