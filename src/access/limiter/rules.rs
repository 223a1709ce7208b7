//! [`LimitRules`] are the limits in force: those in the settings, and the whitelist that registrars
//! add to. They say which quota a query counts against, and whether its client is exempt.

use std::net::IpAddr;
use std::sync::Arc;

use governor::{DefaultKeyedRateLimiter, RateLimiter};
use imbl::OrdMap;
use ipnet::IpNet;
use prefix_trie::joint::JointPrefixSet;

use super::client::client_network;
use super::connections::ConnectionLimits;
use crate::config::{Network, Quota, Settings, TimeSpan, WhoisServiceId, ZoneSettings};
use crate::policy::ZoneId;
use crate::registry::{Name, Registrar};

/// The set of counts that a query goes into.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum QuotaScope {
    /// The counts of the whole service.
    Shared,
    /// Those of a zone with limits of its own.
    Zone(ZoneId),
    /// Those of a `[[whois.service]]`, whatever the zone.
    WhoisService(WhoisServiceId),
}

/// The limits on the queries to one `[[whois.service]]`.
#[derive(Clone)]
struct WhoisServiceRule {
    name: String,
    rule: QuotaRule,
}

/// The quotas that a client must stay within, and what passing one costs.
#[derive(Debug, Clone, PartialEq)]
pub struct QuotaRule {
    /// A query is served only if every one of these has room.
    pub quotas: Arc<[Quota]>,
    /// The shortest ban. With zero, a client waits only until there is room again.
    pub ban: TimeSpan,
}

/// The quota rule that applies to a query, and the scope in which the query is counted.
pub struct ScopedQuotaRule {
    pub scope: QuotaScope,
    pub rule: QuotaRule,
}

/// One client in one scope. Queries are counted, and bans are imposed, under this key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ClientKey {
    pub scope: QuotaScope,
    pub client: IpNet,
}

/// The limits on queries about one zone.
#[derive(Clone)]
struct ZoneLimitRule {
    name: Name,
    scope: QuotaScope,
    rule: QuotaRule,
    /// The networks that have no quota in this zone alone.
    whitelist: Vec<Network>,
}

impl ZoneLimitRule {
    fn new(settings: &Settings, zone: &ZoneSettings) -> Self {
        let name = zone.name.clone();
        let whitelist = zone.limits.iter().flat_map(|own| own.whitelist.clone()).collect();
        let Some(rule) = own_quota_rule(settings, zone) else {
            let limits = &settings.limits;
            let rule = QuotaRule { quotas: limits.quota.as_slice().into(), ban: limits.ban };
            return Self { name, scope: QuotaScope::Shared, rule, whitelist };
        };
        // A zone with the same limits as a zone above it shares the counts of the highest such zone.
        let alike = settings.zones.iter().filter(|other| {
            zone.name.as_ref().is_within(other.name.as_ref())
                && own_quota_rule(settings, other).as_ref() == Some(&rule)
        });
        let highest = alike.min_by_key(|other| other.name.as_str().len());
        let scope =
            highest.map_or(QuotaScope::Shared, |zone| QuotaScope::Zone(ZoneId::of(&zone.name)));
        Self { name, scope, rule, whitelist }
    }
}

/// Returns a zone's own rule, if it sets a quota or a ban length. The service's fills in the other.
fn own_quota_rule(settings: &Settings, zone: &ZoneSettings) -> Option<QuotaRule> {
    let own = zone.limits.as_ref().filter(|own| own.quota.is_some() || own.ban.is_some())?;
    Some(QuotaRule {
        quotas: own.quota.as_ref().unwrap_or(&settings.limits.quota).as_slice().into(),
        ban: own.ban.unwrap_or(settings.limits.ban),
    })
}

/// All the limits in force. A reload, or a change to a registrar, makes a new value.
#[derive(Clone)]
pub struct LimitRules {
    /// The rule of each zone.
    zones: foldhash::HashMap<ZoneId, ZoneLimitRule>,
    /// The zone whose rule applies to a query that names none.
    first_zone: ZoneId,
    /// The rule of each WHOIS service, indexed by [`WhoisServiceId`].
    services: Vec<WhoisServiceRule>,
    /// The whitelist in `[limits]`.
    configured_whitelist: Vec<Network>,
    /// The registrars whose networks are in `whitelist`.
    registrars: OrdMap<String, Arc<Registrar>>,
    /// The configured whitelist together with the registrars' networks.
    whitelist: JointPrefixSet<IpNet>,
    /// The requests per second of each client. The `governor` crate lets a burst through on top of
    /// its rate, which is right for floods and wrong for quotas.
    flood: Arc<DefaultKeyedRateLimiter<IpNet>>,
    pub connection_limits: ConnectionLimits,
}

impl LimitRules {
    /// Makes the rules that the settings give, with no registrars yet.
    pub fn new(settings: &Settings) -> Self {
        let limits = &settings.limits;
        let services = settings.whois_services().iter().map(|service| WhoisServiceRule {
            name: format!("whois:{}", service.name()),
            rule: QuotaRule {
                quotas: service.quota.as_ref().unwrap_or(&limits.quota).as_slice().into(),
                ban: service.ban.unwrap_or(limits.ban),
            },
        });
        let zone_ids = || settings.zones.iter().map(|zone| ZoneId::of(&zone.name));
        let zone_rules = settings.zones.iter().map(|zone| ZoneLimitRule::new(settings, zone));
        let rules = Self {
            services: services.collect(),
            zones: zone_ids().zip(zone_rules).collect(),
            first_zone: zone_ids().next().unwrap_or_default(),
            configured_whitelist: limits.whitelist.clone(),
            registrars: OrdMap::new(),
            whitelist: JointPrefixSet::new(),
            flood: Arc::new(RateLimiter::keyed(governor::Quota::per_second(limits.flood))),
            connection_limits: ConnectionLimits::new(limits),
        };
        rules.with_registrars(OrdMap::new())
    }

    /// Returns the registrars from which the whitelist was made.
    pub fn registrars(&self) -> &OrdMap<String, Arc<Registrar>> {
        &self.registrars
    }

    /// Returns the same rules with these registrars' networks whitelisted, in place of the earlier
    /// ones.
    pub fn with_registrars(self, registrars: OrdMap<String, Arc<Registrar>>) -> Self {
        let of_settings = self.configured_whitelist.iter().map(|network| network.0);
        let of_registrars =
            registrars.values().flat_map(|registrar| registrar.networks.iter().copied());
        let whitelist = of_settings.chain(of_registrars).collect();
        Self { whitelist, registrars, ..self }
    }

    /// Says whether the address is exempt, in every zone, from all limits but the total of
    /// connections.
    pub fn is_whitelisted(&self, address: IpAddr) -> bool {
        self.whitelist.get_lpm(&address.to_canonical().into()).is_some()
    }

    /// Returns the rule for a query from `address` about `zone`, or `None` if it has no quota
    /// there.
    pub fn quota_rule(&self, address: IpAddr, zone: ZoneId) -> Option<ScopedQuotaRule> {
        let zone = self.zones.get(&zone).or_else(|| self.zones.get(&self.first_zone))?;
        let exempt = self.is_whitelisted(address)
            || zone.whitelist.iter().any(|network| network.contains(address));
        (!exempt).then(|| ScopedQuotaRule { scope: zone.scope, rule: zone.rule.clone() })
    }

    /// Returns the rule for a query from `address` to a WHOIS service, or `None` if it has no quota.
    pub fn service_rule(&self, address: IpAddr, id: WhoisServiceId) -> Option<ScopedQuotaRule> {
        let service = self.services.get(id.0).filter(|_| !self.is_whitelisted(address))?;
        Some(ScopedQuotaRule { scope: QuotaScope::WhoisService(id), rule: service.rule.clone() })
    }

    /// Counts one request, and says whether the client is past its requests per second.
    pub fn exceeds_flood_limit(&self, address: IpAddr) -> bool {
        !self.is_whitelisted(address) && self.flood.check_key(&client_network(address)).is_err()
    }

    /// Removes idle clients from the flood limiter's table, which otherwise only grows.
    pub fn forget_quiet_clients(&self) {
        self.flood.retain_recent();
        self.flood.shrink_to_fit();
    }

    /// Returns a scope as it is stored: a zone's name, `whois:` and a service's name, or an empty
    /// string for the shared one.
    pub fn scope_name(&self, scope: QuotaScope) -> String {
        let name = match scope {
            QuotaScope::Shared => None,
            QuotaScope::Zone(id) => self.zones.get(&id).map(|zone| zone.name.to_string()),
            QuotaScope::WhoisService(id) => self.services.get(id.0).map(|own| own.name.clone()),
        };
        name.unwrap_or_default()
    }

    /// Returns the name under which Redis counts a client.
    pub fn redis_name(&self, key: ClientKey) -> String {
        format!("{}:{}", key.client, self.scope_name(key.scope))
    }

    /// Returns every scope that a client can be counted in.
    pub fn scopes(&self) -> impl Iterator<Item = QuotaScope> {
        let zones = self.zones.keys().copied().map(QuotaScope::Zone);
        let services = (0..self.services.len()).map(WhoisServiceId).map(QuotaScope::WhoisService);
        zones.chain(services).chain([QuotaScope::Shared])
    }
}
