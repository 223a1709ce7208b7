//! Decides what is published: which names are in a zone and why, what state a domain is in, and
//! what each viewer may see.
//!
//! Every public interface and every zone asks the same [`RegistryView`], which is a snapshot of the
//! registry under a [`Policy`], so they cannot disagree. The time is always an argument, and
//! nothing here does I/O once the profiles are read. A view keeps its contacts to itself: an
//! interface gets a [`ShownContact`], from which the hidden values are absent.
//!
//! To follow a change on its way into a zone, read these in order:
//!
//! 1. [`live`] receives each new snapshot, and wakes the zone publisher.
//! 2. [`view`] indexes the snapshot, and lists the names that a change may have affected.
//! 3. [`placement`] decides whether each of those names is delegated, and [`ds`] gives its DS set.
//!
//! A query takes the current view from [`live`] too, and asks it through a [`Lookup`]. The answers
//! are made in [`name_answer`], [`shown`],
//! [`disclosure`], [`reservation`], [`applications`], [`approved`] and [`lists`].
//!
//! The rules are data. [`zones`] gives each zone its [`profile`], whose sections are read and
//! evaluated in [`disclosure`], [`fields`], [`labels`], [`lifecycle`], [`name_rules`],
//! [`schedule`], [`state_words`] and [`zone_rules`]. The last two test [`conditions`].

mod applications;
mod approved;
mod conditions;
mod creations;
mod disclosure;
mod ds;
mod fields;
mod labels;
mod lifecycle;
mod lists;
mod live;
mod lookup;
mod name_answer;
mod name_rules;
mod placement;
mod profile;
mod reasons;
mod registrar_names;
mod reservation;
mod schedule;
mod sets;
mod shown;
mod state_words;
mod status_census;
mod time_zone;
mod view;
mod zone_rules;
mod zones;

pub use applications::ShownApplication;
pub use disclosure::{
    Disclosed, PostalAddress, Privilege, ShownContact, VerificationTag, Viewer, enterprise_id,
};
pub use fields::ShownField;
pub use labels::readable_label;
pub use lifecycle::LifecycleStage;
pub use live::LiveView;
pub use lookup::Lookup;
pub use name_answer::{NameAnswer, NameKind, NameVerdict};
pub use placement::{DelegationStatus, ZonePlacement};
pub use profile::{LayoutSource, Profile, WhoisQueryKind};
pub use reasons::{ExclusionReason, StatedReason};
pub use reservation::ShownReservation;
pub use sets::ShownSet;
pub use shown::{ShownDomain, ShownHost};
pub use view::{ChangedNames, RegistryView};
pub use zones::{Policy, ZoneId, ZonePolicy};
