//! [`PageRenderer`] renders every HTML page in the registry's frame, look and languages.
//!
//! A module gives its [`PageTemplate`]s, which extend `base.html` and take their words from the
//! Fluent files of [`super::areas`] with `t("message-id", name=value)`. Rust code hands a template a
//! [`Message`] for `t(message)`, or asks for its text. The operator's folder can replace any
//! template or message, and add languages.
//!
//! Every value is escaped. Every page is sent with headers that let it load only our own stylesheet
//! and images, and that keep it out of caches.

mod assets;
mod colour;
mod folder;
mod language;
mod message;
mod negotiation;
mod templates;
mod translations;

use std::sync::Arc;

use anyhow::{Context, Result};
use arc_swap::ArcSwap;
use axum::Router;
use axum::response::{IntoResponse, Response};
use hyper::header::{
    CACHE_CONTROL, CONTENT_LANGUAGE, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, VARY,
    X_CONTENT_TYPE_OPTIONS,
};
use hyper::{StatusCode, Uri};
use minijinja::value::{Serde, Value};
use minijinja::{Environment, context};
use serde::Serialize;

use self::assets::Assets;
use self::folder::SiteFolder;
use self::language::Language;
pub use self::message::Message;
pub use self::templates::PageTemplate;
use self::translations::Translations;
use crate::access::HttpClient;
use crate::config::{Settings, SiteSettings};

/// The `Content-Security-Policy` of every page.
const SECURITY_POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; \
                      base-uri 'none'; frame-ancestors 'none'";

/// The templates, messages and look that one reading of `[site]` gave.
pub struct Site {
    engine: Environment<'static>,
    translations: Translations,
    assets: Assets,
}

impl Site {
    /// Compiles the built-in templates, and reads the files that `[site]` names.
    pub fn load(settings: &Settings, templates: &[PageTemplate]) -> Result<Self> {
        Self::read(&settings.site, templates).context("[site]")
    }

    fn read(settings: &SiteSettings, templates: &[PageTemplate]) -> Result<Self> {
        let folder = settings.templates.as_deref().map(SiteFolder::read).transpose()?;
        let folder = folder.unwrap_or_default();
        let translations = Translations::load(settings.languages.as_deref(), &folder)?;
        let assets = Assets::load(settings, &folder)?;
        let mut engine = templates::compile(templates, &folder)?;
        let site = context! {
            name => settings.name.as_deref(),
            has_logo => settings.logo.is_some(),
            contact_url => settings.contact_url.as_ref().map(|link| link.0.as_str()),
            privacy_url => settings.privacy_url.as_ref().map(|link| link.0.as_str()),
            languages => translations.offered().map(|language| language.describe()).collect::<Value>(),
            assets_version => assets.version.as_str(),
        };
        engine.add_global("site", site);
        Ok(Self { engine, translations, assets })
    }
}

/// The renderer that all modules share. It is cheap to clone.
#[derive(Clone)]
pub struct PageRenderer(Arc<ArcSwap<Site>>);

impl PageRenderer {
    /// Makes a renderer of the site's pages.
    pub fn new(site: Site) -> Self {
        Self(Arc::new(ArcSwap::from_pointee(site)))
    }

    /// Renders from `site` from now on.
    pub fn replace(&self, site: Site) {
        self.0.store(site.into());
    }

    /// Adds the stylesheet and the images to the routes, and finds out each request's language
    /// before its handler runs.
    pub fn serve(&self, routes: Router) -> Router {
        let negotiate = axum::middleware::from_fn_with_state(self.clone(), negotiation::negotiate);
        routes.layer(negotiate).merge(assets::routes(self))
    }

    /// Renders the template `name` as a response, in the client's language and with links under its
    /// base URL. If the template fails, the error is logged and the response has status 500.
    pub fn render(
        &self,
        status: StatusCode,
        name: &str,
        values: &impl Serialize,
        client: &HttpClient,
    ) -> Response {
        let site = self.0.load();
        let values = context! {
            root => client.base_path(),
            language_link => client.language.switch_link.as_str(),
            ..Value::from(Serde(values))
        };
        site.respond(status, name, values, site.translations.language(&client.language.tag))
    }

    /// Renders like [`Self::render`] for the admin listener, which has no base URL and speaks
    /// English only.
    pub fn render_for_operator(&self, name: &str, values: &impl Serialize) -> Response {
        let site = self.0.load();
        let values = context! { root => "", language_link => "", ..Value::from(Serde(values)) };
        site.respond(StatusCode::OK, name, values, site.translations.english())
    }

    /// Returns a message as plain text, for a mail or a feed. `language` is a tag, such as a
    /// client's. For one that is not on offer, the text is in the default language.
    pub fn text(&self, language: &str, message: &Message) -> String {
        self.0.load().translations.language(language).text(message)
    }
}

impl Site {
    fn respond(
        &self,
        status: StatusCode,
        name: &str,
        values: Value,
        language: &Arc<Language>,
    ) -> Response {
        let values = context! {
            t => message::template_function(language),
            language => language.describe(),
            ..values
        };
        match self.engine.get_template(name).and_then(|template| template.render(values)) {
            Ok(html) => {
                let headers = [
                    (CONTENT_TYPE, "text/html; charset=utf-8"),
                    (CONTENT_LANGUAGE, language.tag.as_str()),
                    (VARY, "Accept-Language, Cookie"),
                    (CONTENT_SECURITY_POLICY, SECURITY_POLICY),
                    (X_CONTENT_TYPE_OPTIONS, "nosniff"),
                    (REFERRER_POLICY, "same-origin"),
                    (CACHE_CONTROL, "no-store"),
                ];
                (status, headers, html).into_response()
            }
            Err(error) => {
                tracing::error!("the page {name} failed: {error:#}");
                StatusCode::INTERNAL_SERVER_ERROR.into_response()
            }
        }
    }
}

/// Returns the first value of a query parameter, decoded.
pub fn parameter(uri: &Uri, name: &str) -> Option<String> {
    let mut pairs = form_urlencoded::parse(uri.query()?.as_bytes());
    pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}
