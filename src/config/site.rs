//! The `[site]` section.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Deserialize;
use unic_langid::LanguageIdentifier;

/// The registry's name, look and languages on the web pages.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SiteSettings {
    /// The registry's name, at the top of every page.
    pub name: Option<String>,
    /// The image file that stands beside the name, and is the pages' icon.
    pub logo: Option<PathBuf>,
    /// The colour of links and buttons.
    pub colour: Option<Colour>,
    /// Where the public can reach the registry.
    pub contact_url: Option<LinkUrl>,
    /// Where the registry's privacy notice is.
    pub privacy_url: Option<LinkUrl>,
    /// The languages on offer, the default first. Unless set, all that have messages.
    pub languages: Option<Vec<LanguageTag>>,
    /// The folder with the operator's own templates, messages and stylesheet.
    pub templates: Option<PathBuf>,
    /// Whether there is a form for disclosure requests to link to. It follows from `[disclosure]`.
    #[serde(skip)]
    pub takes_requests: bool,
}

impl SiteSettings {
    /// Resolves the paths, and checks the values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        for path in [&mut self.logo, &mut self.templates].into_iter().flatten() {
            *path = folder.join(&path);
        }
        ensure!(
            self.name.as_ref().is_none_or(|name| !name.trim().is_empty()),
            "name is empty; give the registry's name, or leave the key out"
        );
        if let Some(languages) = &self.languages {
            ensure!(!languages.is_empty(), "languages is empty; name at least one, such as \"en\"");
            for (index, tag) in languages.iter().enumerate() {
                ensure!(!languages[..index].contains(tag), "languages has \"{}\" twice", tag.0);
            }
        }
        Ok(())
    }
}

/// An sRGB colour as red, green and blue, written `#0f6e72` or `#088`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Colour(pub [u8; 3]);

impl TryFrom<String> for Colour {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits = text.trim().trim_start_matches('#').chars();
        let digits: Option<Vec<u8>> = digits.map(|digit| Some(digit.to_digit(16)? as u8)).collect();
        match *digits.unwrap_or_default() {
            [red, green, blue] => Ok(Self([red * 17, green * 17, blue * 17])),
            [r1, r0, g1, g0, b1, b0] => Ok(Self([r1 * 16 + r0, g1 * 16 + g0, b1 * 16 + b0])),
            _ => Err(format!("{text:?} is no colour; write it like \"#0f6e72\"")),
        }
    }
}

impl std::fmt::Display for Colour {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

/// The target of a link: an absolute `https`, `http`, `mailto` or `tel` URL.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct LinkUrl(pub url::Url);

impl TryFrom<String> for LinkUrl {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let is_link = |url: &url::Url| matches!(url.scheme(), "https" | "http" | "mailto" | "tel");
        url::Url::parse(text.trim()).ok().filter(is_link).map(Self).ok_or_else(|| {
            format!(
                "{text:?} is no link; write it like \"https://nic.example/contact\" or \
                 \"mailto:help@nic.example\""
            )
        })
    }
}

/// A language tag of BCP 47, such as `sv` or `pt-BR`.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct LanguageTag(pub LanguageIdentifier);

impl TryFrom<String> for LanguageTag {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        // The grammar also allows a word such as "French", but no such tag is registered.
        let is_registered = |tag: &LanguageIdentifier| tag.language.as_str().len() <= 3;
        let tag = text.trim().parse().ok().filter(is_registered).map(Self);
        tag.ok_or_else(|| format!("{text:?} is no language tag; write it like \"sv\" or \"pt-BR\""))
    }
}
