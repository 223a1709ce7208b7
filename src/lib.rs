//! zoneherald is the public side of a domain registry. It follows the registry's database and
//! publishes it; it never changes a registration.
//!
//! ```text
//! database --source--> snapshot --policy--+--> whois | rdap | web | feed | search   (behind access)
//!                                         +--> zone --> files | transfer | czds
//! ```
//!
//! The modules, in the order that data moves. Each uses only those before it:
//!
//! 1. `registry` has the names, the objects, and the immutable snapshot of them all.
//! 2. `dns` has owner names, record types, record data and master files.
//! 3. `source` reads and follows the registry's database.
//! 4. `import` fills such a database from escrow deposits or master files.
//! 5. `policy` decides, by profile and time, what is in a zone and what a viewer may see.
//! 6. `access` knows who the client is, and whether to serve it.
//! 7. `mail` sends what other modules have put in the outbox.
//! 8. `whois` answers on port 43.
//! 9. `web` is the look-up page and the lists, and renders every page in its language.
//! 10. `account` is the page on which users change their credentials, and the log-in page.
//! 11. `search` is the search engine for accounts, and its page.
//! 12. `rdap` answers RDAP look-ups and searches.
//! 13. `feed` is the ATOM feed, and the same entries as pages.
//! 14. `zone` builds, signs, verifies and publishes the zones.
//! 15. `transfer` hands them to secondaries, by AXFR, IXFR and NOTIFY.
//! 16. `czds` hands them to approved users, as daily files.
//! 17. `disclosure` takes requests for hidden contact data, and hands over what is approved.
//! 18. `reports` makes the figures and the deposits that a gTLD owes ICANN.
//! 19. `status` gathers what needs attention in the whole installation.
//! 20. `server` listens, and wires the parts together.
//! 21. `cli` is the commands.
//!
//! Any of them may use `config` (the settings), `csv_writer` (CSV that is safe in a spreadsheet),
//! `database` (connections to servers), `health` (how a part reports its condition), `input_file`
//! (files that operators supply), `openpgp` (signatures and encryption), `output_file` (files that a
//! crash leaves whole), `progress` (how far a command has come), `state` (what we must remember
//! ourselves) and `tasks` (background work).
//!
//! To follow a commit in the registry to the IXFR that carries it, read `source/follower.rs`,
//! `policy/live.rs`, `zone/publish/mod.rs`, `transfer/notify.rs` and `transfer/primary.rs`, in that
//! order. `server/mod.rs` connects them.

mod access;
mod account;
mod backoff;
mod cli;
mod config;
mod csv_writer;
mod czds;
mod database;
mod disclosure;
mod dns;
mod feed;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod health;
mod import;
mod input_file;
mod mail;
mod openpgp;
mod output_file;
mod policy;
mod progress;
mod rdap;
mod registry;
mod reports;
mod search;
mod server;
mod source;
mod state;
mod status;
mod tasks;
mod transfer;
mod web;
mod whois;
mod zone;

pub use cli::run;
#[cfg(any(test, fuzzing))]
pub use fuzz::targets as fuzz_targets;
