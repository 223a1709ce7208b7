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
mod links;
mod message;
mod negotiation;
mod outline;
mod review;
mod templates;
mod translations;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use arc_swap::ArcSwap;
use axum::Router;
use axum::response::{IntoResponse, Response};
use hyper::header::{
    CACHE_CONTROL, CONTENT_LANGUAGE, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY,
    RETRY_AFTER, VARY, X_CONTENT_TYPE_OPTIONS,
};
use hyper::{StatusCode, Uri};
use minijinja::value::{Serde, Value};
use minijinja::{Environment, context};
use serde::Serialize;
use serde_json::json;

use self::assets::Assets;
use self::folder::SiteFolder;
use self::language::Language;
pub use self::message::Message;
pub use self::review::SiteReview;
pub use self::templates::PageTemplate;
use self::translations::Translations;
use crate::access::HttpClient;
use crate::config::SiteSettings;
use crate::registry::Timestamp;

/// The `Content-Security-Policy` of every page.
const SECURITY_POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; \
                      base-uri 'none'; frame-ancestors 'none'";

/// The templates, messages and look that one reading of `[site]` gave.
pub struct Site {
    name: Option<String>,
    engine: Environment<'static>,
    /// The built-in templates alone, for a page on which one of the operator's fails.
    spare_engine: Option<Environment<'static>>,
    translations: Translations,
    assets: Assets,
}

impl Site {
    /// Compiles the built-in templates, and reads the files that `[site]` names. It fails if one of
    /// those would break a page.
    pub fn load(settings: &SiteSettings, templates: &[PageTemplate]) -> Result<Self> {
        let (site, review) = Self::read(settings, templates).context("[site]")?;
        ensure!(review.problems.is_empty(), "[site]: {}", review.problems.join("; "));
        Ok(site)
    }

    /// Returns all that is wrong with the files that `[site]` names, or the first that cannot be read.
    pub fn review(settings: &SiteSettings, templates: &[PageTemplate]) -> Result<SiteReview> {
        Ok(Self::read(settings, templates).context("[site]")?.1)
    }

    fn read(settings: &SiteSettings, templates: &[PageTemplate]) -> Result<(Self, SiteReview)> {
        let folder = settings.templates.as_deref().map(SiteFolder::read).transpose()?;
        let folder = folder.unwrap_or_default();
        let translations = Translations::load(settings.languages.as_deref(), &folder)?;
        let assets = Assets::load(settings, &folder)?;
        let description = context! {
            name => settings.name.as_deref(),
            contact_url => settings.contact_url.as_ref().map(|link| link.0.as_str()),
            privacy_url => settings.privacy_url.as_ref().map(|link| link.0.as_str()),
            takes_requests => settings.takes_requests,
            languages => translations.offered().map(|language| language.describe()).collect::<Value>(),
            assets_version => assets.version.as_str(),
        };
        let compile = |folder: &SiteFolder| {
            let mut engine = templates::compile(templates, folder)?;
            engine.add_global("site", description.clone());
            anyhow::Ok(engine)
        };
        let has_own_templates = !folder.templates.is_empty();
        let spare_engine =
            has_own_templates.then(|| compile(&SiteFolder::default())).transpose()?;
        let site = Self {
            name: settings.name.clone(),
            engine: compile(&folder)?,
            spare_engine,
            translations,
            assets,
        };
        let review = settings.templates.as_ref().map(|_| review::review(&site, &folder, templates));
        Ok((site, review.transpose()?.unwrap_or_default()))
    }

    /// Renders the page that has the least beyond the frame.
    fn try_frame(&self, language: &Arc<Language>) -> Result<String, minijinja::Error> {
        let values = context! { root => "", language_link => "?lang=", reason => "no-such-page" };
        fill(&self.engine, "refusal.html", values, language)
    }

    fn respond(
        &self,
        status: StatusCode,
        name: &str,
        values: Value,
        language: &Arc<Language>,
    ) -> Response {
        let mut engines = std::iter::once(&self.engine).chain(&self.spare_engine);
        let html = engines.find_map(|engine| {
            let filled = fill(engine, name, values.clone(), language);
            filled.inspect_err(|error| tracing::error!("the page {name} failed: {error:#}")).ok()
        });
        let Some(html) = html else { return StatusCode::INTERNAL_SERVER_ERROR.into_response() };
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
}

/// Renders a template in a language.
fn fill(
    engine: &Environment<'_>,
    name: &str,
    values: Value,
    language: &Arc<Language>,
) -> Result<String, minijinja::Error> {
    let of_sentences = language.clone();
    engine.get_template(name)?.render(context! {
        t => message::template_function(language),
        sentence => Value::from_function(move |text: &str| of_sentences.sentence(text)),
        language => language.describe(),
        ..values
    })
}

/// Why a page is not shown.
#[derive(Clone, Copy)]
pub enum Refusal {
    NoSuchPage,
    /// The registry has not been read yet.
    Starting,
    /// The client has exceeded its quota, and is banned until this time.
    Limited {
        until: Timestamp,
    },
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
    /// base URL. If a template fails, the error is logged, and the built-in one takes the place of
    /// the operator's. If that fails, the response has status 500.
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

    /// Renders the page that says why a request is not answered.
    pub fn refuse(&self, refusal: Refusal, client: &HttpClient) -> Response {
        let (status, reason, until) = match refusal {
            Refusal::NoSuchPage => (StatusCode::NOT_FOUND, "no-such-page", None),
            Refusal::Starting => (StatusCode::SERVICE_UNAVAILABLE, "starting", None),
            Refusal::Limited { until } => (StatusCode::TOO_MANY_REQUESTS, "limited", Some(until)),
        };
        let wait = until.map(|until| [(RETRY_AFTER, until.since(Timestamp::now()).as_secs() + 1)]);
        let values =
            json!({ "reason": reason, "until": until.map(Timestamp::rounded_up_to_second) });
        (wait, self.render(status, "refusal.html", &values, client)).into_response()
    }

    /// Returns the registry's name, if the settings give one.
    pub fn site_name(&self) -> Option<String> {
        self.0.load().name.clone()
    }

    /// Returns a message as plain text, for a mail or a feed. `language` is a tag, such as a
    /// client's. For one that is not on offer, the text is in the default language.
    pub fn text(&self, language: &str, message: &Message) -> String {
        self.0.load().translations.language(language).text(message)
    }
}

/// Returns the built-in templates and messages, with the paths that they would have in the operator's
/// folder.
pub fn built_in_files(templates: &[PageTemplate]) -> Vec<(PathBuf, String)> {
    let templates = templates.iter().map(|&(name, text)| (name.into(), text.into()));
    templates
        .chain(translations::built_in_texts().map(|(_, file)| (file.path, file.text)))
        .collect()
}

/// Returns the first value of a query parameter, decoded.
pub fn parameter(uri: &Uri, name: &str) -> Option<String> {
    let mut pairs = form_urlencoded::parse(uri.query()?.as_bytes());
    pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}
