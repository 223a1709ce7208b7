//! Questions about the zones, answered from the state and the settings. Nothing here signs, makes
//! keys or takes the signer's lock.

mod check;
mod diff;
mod explain;
mod icann;
mod static_records;
mod status;

pub use self::check::check;
pub use self::diff::{ZoneDifferences, diff};
pub use self::explain::{NameInZone, explain};
pub use self::icann::icann_warnings;
pub use self::static_records::{child_zones, static_name_servers};
pub use self::status::{ZoneStatus, status};
