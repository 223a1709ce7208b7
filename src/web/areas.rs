//! The message files and stylesheets that are built in, by the area of the site that they serve.

/// The languages that are shipped. The first is the one that all others fall back to.
pub(super) const LANGUAGES: [&str; 4] = ["en", "fr", "de", "sv"];

/// The Fluent files of one area.
pub(super) struct MessageFiles {
    /// The files' name, without `.ftl`.
    pub area: &'static str,
    /// The text of the file for each of the [`LANGUAGES`].
    pub texts: [&'static str; LANGUAGES.len()],
}

macro_rules! messages {
    ($area:literal) => {
        MessageFiles {
            area: $area,
            texts: [
                include_str!(concat!("messages/en/", $area, ".ftl")),
                include_str!(concat!("messages/fr/", $area, ".ftl")),
                include_str!(concat!("messages/de/", $area, ".ftl")),
                include_str!(concat!("messages/sv/", $area, ".ftl")),
            ],
        }
    };
}

/// The message files. A message's ID is unique among them all.
pub(super) const MESSAGES: &[MessageFiles] = &[
    // The frame of every page, and the log-in form.
    messages!("site"),
    // The front page, the look-up and the lists.
    messages!("pages"),
    // The sentences of the policy, the built-in profiles and the refusals.
    messages!("sentences"),
    // The page of zone access.
    messages!("zone-access"),
    // The log-in page, and the page on which users change their credentials.
    messages!("account"),
    // The search page.
    messages!("search"),
    // Disclosure requests: their pages and their mails.
    messages!("disclosure"),
    // The mails to users of zone access.
    messages!("grant-mail"),
];

/// The stylesheets, which are sent as one. They use logical properties, such as `margin-inline`, so
/// that they also fit a right-to-left language.
pub(super) const STYLES: &[&str] = &[
    // What all pages share.
    include_str!("style.css"),
    // The front page, the look-up and the lists.
    include_str!("pages.css"),
    include_str!("../account/account.css"),
    include_str!("../search/page/search.css"),
    include_str!("disclosure.css"),
];
