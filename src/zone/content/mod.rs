//! What a zone is to say, before any signing: its own records, the registry's delegations and their
//! glue, less the changes that the guard holds back.

mod apex;
mod delegation;
mod draft;
mod guard;
mod head;
mod own;

pub use apex::Apex;
pub use delegation::Registry;
pub use draft::{Draft, Scope};
pub use guard::Guard;
pub use head::Head;
pub use own::{Child, Own};
