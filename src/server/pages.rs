//! Gathers the templates of every module that has pages.

use anyhow::Result;

use crate::config::Settings;
use crate::web::{PageTemplate, Site};

/// Returns every built-in template.
pub fn templates() -> Vec<PageTemplate> {
    let mut all = Vec::new();
    all.extend(crate::web::TEMPLATES);
    all.extend(crate::account::TEMPLATES);
    all.extend(crate::search::TEMPLATES);
    all.extend(crate::feed::TEMPLATES);
    all.extend(crate::czds::TEMPLATES);
    all.extend(crate::disclosure::TEMPLATES);
    all.extend(super::admin::TEMPLATES);
    all
}

/// Compiles the templates, together with the files that `[site]` names.
pub fn load_site(settings: &Settings) -> Result<Site> {
    Site::load(&settings.site, &templates())
}
