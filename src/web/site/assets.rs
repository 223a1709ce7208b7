//! The stylesheet, the icon and the registry's logo, which pages load from `/assets`.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use axum::Router;
use axum::body::Bytes;
use axum::response::IntoResponse;
use axum::routing::get;
use hyper::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};

use super::folder::SiteFolder;
use super::{PageRenderer, colour};
use crate::config::{SiteSettings, text};
use crate::web::areas::STYLES;

const ICON: &str = include_str!("../icon.svg");
/// The colour that the icon's file has.
const ICON_COLOUR: &str = "#0f6e72";
const SVG: &str = "image/svg+xml";
/// The most bytes in a logo, which every visitor loads.
const MAX_LOGO: u64 = 1 << 20;
/// Keeps a script in an SVG logo from running if someone opens the image by itself.
const SECURITY_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

/// A file that pages load.
#[derive(Clone, Hash)]
struct Asset {
    content_type: &'static str,
    body: Bytes,
}

/// All files that pages load.
pub(super) struct Assets {
    style: Asset,
    icon: Asset,
    /// The registry's logo, or else the icon.
    logo: Asset,
    /// A hash of them all. It goes into their URLs, so browsers can cache them without limit.
    pub version: String,
}

impl Assets {
    pub fn load(settings: &SiteSettings, folder: &SiteFolder) -> Result<Self> {
        let mut style = STYLES.join("\n");
        style.extend(settings.colour.map(colour::style));
        style.extend(folder.style.as_ref().map(|file| file.text.as_str()));
        let style = Asset { content_type: "text/css; charset=utf-8", body: style.into() };

        let icon = match settings.colour.map(colour::behind_white) {
            Some(colour) => ICON.replace(ICON_COLOUR, &colour.to_string()),
            None => ICON.into(),
        };
        let icon = Asset { content_type: SVG, body: icon.into() };
        let logo = settings.logo.as_deref().map(read_logo).transpose()?;
        let logo = logo.unwrap_or_else(|| icon.clone());

        let mut hasher = DefaultHasher::new();
        [&style, &icon, &logo].hash(&mut hasher);
        Ok(Self { style, icon, logo, version: format!("{:x}", hasher.finish()) })
    }
}

/// Reads an image, and tells its type from its content.
fn read_logo(file: &Path) -> Result<Asset> {
    let mut bytes = Vec::new();
    File::open(file)
        .and_then(|opened| opened.take(MAX_LOGO + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read the logo {}", file.display()))?;
    ensure!(
        bytes.len() as u64 <= MAX_LOGO,
        "the logo {} is larger than 1 MiB; scale it down",
        file.display()
    );
    let encoding = text::marked_encoding(&bytes).unwrap_or(encoding_rs::UTF_8);
    let content_type = match bytes[..] {
        [0x89, b'P', b'N', b'G', ..] => "image/png",
        [0xff, 0xd8, 0xff, ..] => "image/jpeg",
        [b'G', b'I', b'F', b'8', ..] => "image/gif",
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => "image/webp",
        _ if encoding.decode(&bytes).0.contains("<svg") => SVG,
        _ => bail!("the logo {} is no SVG, PNG, JPEG, GIF or WebP image", file.display()),
    };
    Ok(Asset { content_type, body: bytes.into() })
}

/// Returns the routes of the assets.
pub(super) fn routes(pages: &PageRenderer) -> Router {
    let route = |choose: fn(&Assets) -> &Asset| {
        let pages = pages.clone();
        get(async move || {
            let Asset { content_type, body } = choose(&pages.0.load().assets).clone();
            let headers = [
                (CONTENT_TYPE, content_type),
                (CACHE_CONTROL, "public, max-age=31536000, immutable"),
                (CONTENT_SECURITY_POLICY, SECURITY_POLICY),
                (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            ];
            (headers, body).into_response()
        })
    };
    Router::new()
        .route("/assets/style.css", route(|assets| &assets.style))
        .route("/assets/icon.svg", route(|assets| &assets.icon))
        .route("/assets/logo", route(|assets| &assets.logo))
}
