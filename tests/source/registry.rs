//! An installation whose registry is on any of the three engines.

use crate::support::servers::{Product, Server, Session};
use crate::support::{Installation, Service, wait_until};

/// Runs each function, which takes a [`Registry`], on all three engines.
macro_rules! on_every_engine {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[test]
            fn sqlite() {
                super::$test($crate::registry::Registry::sqlite());
            }

            on_the_servers!(@tests $test);
        }
    )*};
}

macro_rules! on_the_servers {
    (@tests $test:ident) => {
        #[test]
        #[ignore = "needs PostgreSQL"]
        fn postgres() {
            super::$test($crate::registry::Registry::on($crate::support::servers::Server::postgres()));
        }

        #[test]
        #[ignore = "needs MariaDB"]
        fn mariadb() {
            super::$test($crate::registry::Registry::on($crate::support::servers::Server::mariadb()));
        }
    };
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            on_the_servers!(@tests $test);
        }
    )*};
}

pub struct Registry {
    pub site: Installation,
    pub server: Option<Server>,
}

impl Registry {
    pub fn sqlite() -> Self {
        Self { site: new_site(), server: None }
    }

    /// The reference schema, read by a role that has only SELECT.
    pub fn on(server: Server) -> Self {
        let registry = Self::bare(server);
        registry.as_owner(&["source", "init"]).ok();
        registry.sql(registry.pick(
            "",
            "GRANT SELECT ON ALL TABLES IN SCHEMA public TO zoneherald",
            "GRANT SELECT ON registry.* TO zoneherald",
        ));
        registry
    }

    /// An empty database, and a role with no grant.
    pub fn bare(server: Server) -> Self {
        server.sql("CREATE USER zoneherald");
        let registry = Self { site: new_site(), server: Some(server) };
        registry.set_url(&registry.reader_url());
        registry
    }

    pub fn server(&mut self) -> &mut Server {
        self.server.as_mut().unwrap()
    }

    /// One of three, for SQLite, PostgreSQL and MariaDB.
    pub fn pick<T>(&self, sqlite: T, postgres: T, mariadb: T) -> T {
        match self.server.as_ref().map(|server| server.product) {
            None => sqlite,
            Some(Product::Postgres) => postgres,
            Some(Product::MariaDb) => mariadb,
        }
    }

    fn owner_url(&self) -> String {
        let file = || format!("sqlite:{}", self.site.path("registry.db").display());
        self.server.as_ref().map_or_else(file, Server::url)
    }

    pub fn reader_url(&self) -> String {
        let reader = self.server.as_ref().map(|server| server.url_for("zoneherald", "registry"));
        reader.unwrap_or_else(|| self.owner_url())
    }

    pub fn set_url(&self, url: &str) {
        self.site.set("source", &format!("url = {url:?}"));
    }

    /// Runs a command that writes to the registry.
    pub fn as_owner(&self, arguments: &[&str]) -> crate::support::Ran {
        self.set_url(&self.owner_url());
        let ran = self.site.run(arguments);
        self.set_url(&self.reader_url());
        ran
    }

    pub fn session(&self) -> Session {
        Session::open(&self.owner_url())
    }

    /// In one transaction, but for what MariaDB commits by itself.
    #[track_caller]
    pub fn sql(&self, statements: &str) {
        let begin = self.pick("BEGIN IMMEDIATE", "BEGIN", "BEGIN");
        self.session().run(&format!("{begin}; {statements}; COMMIT"));
    }

    pub fn add(&self, name: &str) {
        self.sql(&insert(name));
    }
}

/// No periodic comparison will come to the help of a change that was missed.
fn new_site() -> Installation {
    let site = Installation::new(&["example:brand", "test:swiss"]);
    site.set("source", "compare_interval = '1h'");
    site
}

pub fn insert(name: &str) -> String {
    format!(
        "INSERT INTO pub_domain (name) VALUES ('{name}'); \
         INSERT INTO pub_domain_ns VALUES ('{name}', 'ns.provider.net')"
    )
}

pub fn is_registered(service: &Service, name: &str) -> bool {
    service.get(&format!("/rdap/domain/{name}")).status == 200
}

#[track_caller]
pub fn wait_for(service: &Service, name: &str) {
    wait_until(&format!("{name} is served"), || is_registered(service, name));
}

#[track_caller]
pub fn wait_for_text(service: &Service, query: &str, text: &str) {
    let shows = || service.whois(query).to_lowercase().contains(&text.to_lowercase());
    wait_until(&format!("{query} shows {text}"), shows);
}

pub fn metric(service: &Service, name: &str) -> f64 {
    service.metric(&format!("zoneherald_source_{name}")).unwrap_or(0.0)
}

pub fn reloads(service: &Service, reason: &str) -> f64 {
    metric(service, &format!("reloads_total{{reason=\"{reason}\"}}"))
}

/// The log alone has kept the service current.
#[track_caller]
pub fn assert_never_reloaded(service: &Service) {
    let metrics = service.admin("/metrics").text();
    let reloads = metrics.lines().filter(|line| line.starts_with("zoneherald_source_reloads"));
    // A start is followed by one reading: at once, or soon after it has resumed from a checkpoint.
    let is_usual = |line: &&str| line.ends_with("\"start\"} 1") || line.ends_with("\"resumed\"} 1");
    assert_eq!(Vec::from_iter(reloads.filter(|line| !is_usual(line))), [""; 0]);
}

/// The same, and following has never failed.
#[track_caller]
pub fn assert_followed_by_key(service: &Service) {
    assert_never_reloaded(service);
    assert_eq!(metric(service, "failures_total"), 0.0);
}

/// Waits for so many readings that a gap wrongly taken for a rollback would have been closed.
pub fn outlast_a_rollback(service: &Service) {
    outlast_a_rollback_while(service, || {});
}

/// The same, doing something again and again meanwhile.
pub fn outlast_a_rollback_while(service: &Service, meanwhile: impl Fn()) {
    for _ in 0..3 {
        let before = service.whois("none.example");
        wait_until("the snapshot's time moves on", || {
            meanwhile();
            service.whois("none.example") != before
        });
    }
}

/// The delegations and glue in the published zone `example`, each as `OWNER TYPE DATA`, sorted.
pub fn delegations(site: &Installation) -> Vec<String> {
    let zone = site.zone_file("example");
    let records = zone.lines().filter_map(|line| match Vec::from_iter(line.split('\t'))[..] {
        [owner, _, _, rtype @ ("NS" | "DS" | "A" | "AAAA"), data] => {
            let owner = owner.strip_suffix(".example.").filter(|owner| !owner.ends_with("nic"))?;
            Some(format!("{owner} {rtype} {data}"))
        }
        _ => None,
    });
    let mut records = Vec::from_iter(records);
    records.sort();
    records
}

#[track_caller]
pub fn wait_for_delegations(site: &Installation, expected: &[&str]) {
    wait_until(&format!("the zone has just {expected:?}"), || delegations(site) == expected);
}
