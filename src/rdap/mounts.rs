//! [`RdapMounts`] knows the paths at which RDAP is served, and says whether a request is for one.
//!
//! The service has one path, and each zone may have its own on its host. RDAP may share its path
//! with the web pages, as it does at `/`. It then takes only the queries that RFC 9082 defines.

use std::sync::Arc;

use super::route::QUERY_SEGMENTS;
use crate::access::HttpClient;
use crate::config::{RdapPath, Settings};
use crate::policy::ZoneId;

/// The first segments of the paths that other interfaces answer.
const PAGE_SEGMENTS: [&str; 11] = [
    "",
    "api",
    "assets",
    "czds",
    "feed",
    "free",
    "search",
    "terms",
    "whois",
    "zone-access",
    "zones",
];

/// A zone's own RDAP path.
struct ZoneMount {
    zone: ZoneId,
    /// The base URL that the path belongs to, as [`HttpClient::base_url`] has it.
    base_url: Arc<str>,
    path: RdapPath,
}

/// All the paths at which RDAP is served.
pub struct RdapMounts {
    service: RdapPath,
    /// The longest paths come first, and among equals the first zone in the settings.
    zones: Vec<ZoneMount>,
}

impl RdapMounts {
    /// Collects the paths in the settings.
    pub fn new(settings: &Settings) -> Self {
        let zones = settings.zones.iter().filter_map(|zone| {
            let path = zone.rdap_path.clone()?;
            Some(ZoneMount {
                zone: ZoneId::of(&zone.name),
                base_url: settings.base_url_of(zone).into(),
                path,
            })
        });
        let mut zones: Vec<_> = zones.collect();
        zones.sort_by_key(|mount| std::cmp::Reverse(mount.path.as_str().len()));
        Self { service: settings.rdap.path.clone(), zones }
    }

    /// Returns the RDAP path that a request lies under, if any. A zone's own path makes that zone
    /// the client's home zone.
    pub fn find(&self, requested: &str, client: &mut HttpClient) -> Option<&RdapPath> {
        let service = Some(&self.service).filter(|path| takes(path, requested));
        let shortest = service.map_or(0, |path| path.as_str().len());
        let own = self.zones.iter().find(|mount| {
            mount.base_url == client.base_url
                && mount.path.as_str().len() >= shortest
                && takes(&mount.path, requested)
        });
        let Some(own) = own else { return service };
        client.home_zone = own.zone;
        Some(&own.path)
    }
}

/// Returns whether RDAP at `path` answers the request.
fn takes(path: &RdapPath, requested: &str) -> bool {
    fn first_segment(path: &str) -> &str {
        path.split('/').next().unwrap_or_default()
    }
    path.strip_from(requested).is_some_and(|rest| {
        QUERY_SEGMENTS.contains(&first_segment(rest))
            || !PAGE_SEGMENTS.contains(&first_segment(&path.as_str()[1..]))
    })
}
