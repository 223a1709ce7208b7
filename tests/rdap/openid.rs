//! RFC 9560, against an OpenID provider that the test starts.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex};

use data_encoding::BASE64URL_NOPAD;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::{Value, json};

use crate::registry::{audit, installation, serve};
use crate::rules::{ask, checked};
use crate::support::{
    Installation, Reply, Service, assert_has, assert_lacks, own_address, wait_until,
};

struct Key {
    id: &'static str,
    pair: rcgen::KeyPair,
}

impl Key {
    fn new(id: &'static str) -> Self {
        Self { id, pair: rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap() }
    }

    fn public(&self) -> Value {
        let (x, y) = self.pair.public_key_raw()[1..].split_at(32);
        let [x, y] = [x, y].map(|half| BASE64URL_NOPAD.encode(half));
        json!({ "kty": "EC", "crv": "P-256", "use": "sig", "kid": self.id, "x": x, "y": y })
    }

    fn sign(&self, claims: &Value) -> String {
        self.sign_as("JWT", claims)
    }

    fn sign_as(&self, kind: &str, claims: &Value) -> String {
        let header = Header {
            kid: Some(self.id.into()),
            typ: Some(kind.into()),
            ..Header::new(Algorithm::ES256)
        };
        jsonwebtoken::encode(&header, claims, &EncodingKey::from_ec_der(&self.pair.serialize_der()))
            .unwrap()
    }
}

#[derive(Default)]
struct Published {
    keys: Vec<Value>,
    is_down: bool,
    fetches: usize,
}

struct Provider {
    issuer: String,
    certificate: String,
    published: Arc<Mutex<Published>>,
}

impl Provider {
    /// Serves discovery and its keys over HTTPS until the tests end.
    fn start(key: &Key) -> Self {
        let listener = TcpListener::bind(SocketAddr::from((own_address(), 0))).unwrap();
        let address = listener.local_addr().unwrap();
        let own = rcgen::generate_simple_self_signed([address.ip().to_string()]).unwrap();
        let secret = own.signing_key.serialize_der().try_into().unwrap();
        let tls = ServerConfig::builder_with_provider(default_provider().into());
        let tls = tls.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let tls = Arc::new(tls.with_single_cert(vec![own.cert.der().clone()], secret).unwrap());
        let keys = vec![json!({ "kty": "unheard-of" }), key.public()];
        let published = Arc::new(Mutex::new(Published { keys, ..Published::default() }));
        let issuer = format!("https://{address}/realm");
        let discovery = json!({ "issuer": issuer, "jwks_uri": format!("{issuer}/keys") });
        let state = published.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let mut stream =
                    StreamOwned::new(ServerConnection::new(tls.clone()).unwrap(), stream);
                let lines = BufReader::new(&mut stream).lines().map_while(Result::ok);
                let head: String = lines.take_while(|line| !line.is_empty()).collect();
                let mut state = state.lock().unwrap();
                let (status, body) = match head.split(' ').nth(1) {
                    _ if state.is_down => (503, String::new()),
                    Some("/realm/.well-known/openid-configuration") => (200, discovery.to_string()),
                    Some("/realm/keys") => {
                        state.fetches += 1;
                        (200, json!({ "keys": state.keys }).to_string())
                    }
                    _ => (404, String::new()),
                };
                let _ = write!(
                    stream,
                    "HTTP/1.1 {status} -\r\nContent-Length: {}\r\n\r\n{body}",
                    body.len()
                );
            }
        });
        Self { issuer, certificate: own.cert.pem(), published }
    }

    fn installation(&self, more_keys: &str) -> Installation {
        let installation = installation();
        installation.write("provider.pem", &self.certificate);
        installation.set(
            "rdap",
            &format!(
                "[[openid]]\nissuer = {:?}\naudience = \"rdap\"\nrole_claim = \"realm.roles\"
             law_enforcement = [\"police\"]\nwhitelisted = [\"registrar\"]\n{more_keys}",
                self.issuer
            ),
        );
        installation
    }

    /// An officer's claims with these changes; null removes a claim.
    fn claims(&self, changes: Value) -> Value {
        let mut claims = json!({
            "iss": self.issuer, "sub": "badge-17", "aud": ["other", "rdap"],
            "exp": jsonwebtoken::get_current_timestamp() + 3600,
            "realm": { "roles": ["staff", "police"] }, "rdap_allowed_purposes": ["legalActions"],
        });
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        claims
    }
}

const TRUSTED: &str = "ca_file = \"provider.pem\"";

fn get(service: &Service, path: &str, token: &str) -> Reply {
    service
        .request("GET", &format!("/rdap/{path}"))
        .header("Authorization", &format!("Bearer {token}"))
        .send()
}

#[test]
fn a_claim_gives_a_role_and_a_purpose_must_be_allowed() {
    let key = Key::new("one");
    let provider = Provider::start(&key);
    let installation = provider.installation(TRUSTED);
    let service = serve(&installation);
    let configuration = &ask(&service, "help", 200)["farv1_openidcConfiguration"];
    assert_eq!(configuration["openidcProviders"][0]["iss"], provider.issuer);
    let flags = ["sessionClientSupported", "tokenClientSupported", "dntSupported"];
    assert_eq!(flags.map(|flag| configuration[flag].as_bool().unwrap()), [false, true, false]);
    assert_eq!(provider.published.lock().unwrap().fetches, 0);

    let officer = key.sign(&provider.claims(json!({})));
    let path = format!("domains?name=p*&farv1_qp=legalActions&farv1_iss={}", provider.issuer);
    assert_has(
        &checked(&service, &path, &get(&service, &path, &officer), 200).to_string(),
        "SECRET",
    );
    for (parameter, status) in [
        ("farv1_qp=dnsTransparency", 403),
        ("farv1_dnt=true", 403),
        ("farv1_iss=https://other.test", 400),
    ] {
        assert_eq!(
            get(&service, &format!("domain/plain.example?{parameter}"), &officer).status,
            status
        );
    }
    for roles in [json!({ "roles": "registrar" }), json!({ "roles": "not police" }), Value::Null] {
        let lesser = key.sign(&provider.claims(json!({ "realm": roles })));
        assert_eq!(get(&service, "domains?name=p*", &lesser).status, 403);
        let path = "domain/plain.example";
        assert_lacks(
            &checked(&service, path, &get(&service, path, &lesser), 200).to_string(),
            "SECRET",
        );
    }
    let entries = audit(&installation);
    assert_eq!((entries.len(), &entries[0]["purpose"]), (1, &json!("legalActions")));
    assert_eq!(entries[0]["who"], format!("badge-17 at {}", provider.issuer));
}

#[test]
fn a_token_that_fails_any_check_is_refused() {
    let key = Key::new("one");
    let provider = Provider::start(&key);
    let service = serve(&provider.installation(TRUSTED));
    let now = jsonwebtoken::get_current_timestamp();
    let good = provider.claims(json!({}));
    let changes = [
        json!({ "exp": now - 120 }),
        json!({ "exp": null }),
        json!({ "nbf": now + 600 }),
        json!({ "aud": "other" }),
        json!({ "aud": null }),
        json!({ "sub": null }),
        json!({ "iss": format!("{}/", provider.issuer) }),
    ];
    let shared = EncodingKey::from_secret(key.pair.public_key_raw()).unwrap();
    let forged = [
        Key::new("one").sign(&good),
        Key::new("unknown").sign(&good),
        Key::new("another").sign(&good),
        jsonwebtoken::encode(&Header::new(Algorithm::HS256), &good, &shared).unwrap(),
        format!("eyJhbGciOiJub25lIn0.{}.", BASE64URL_NOPAD.encode(good.to_string().as_bytes())),
    ];
    for token in changes.map(|change| key.sign(&provider.claims(change))).iter().chain(&forged) {
        for path in ["domain/plain.example", "domains?name=p*"] {
            let reply = get(&service, path, token);
            checked(&service, path, &reply, 401);
            assert_has(&reply.head, "error=\"invalid_token\"");
        }
    }
    assert_eq!(get(&service, "domains?name=p*", &key.sign(&good)).status, 200);
    // One at first, and one more at most if this machine took its time; not one for each token.
    assert!(provider.published.lock().unwrap().fetches <= 2);
}

#[test]
fn only_bearer_access_tokens_count_and_scp_is_a_list() {
    let key = Key::new("one");
    let provider = Provider::start(&key);
    let installation = provider.installation(TRUSTED);
    let service = serve(&installation);
    let search = |service: &Service, kind, claims| {
        get(service, "domains?name=p*", &key.sign_as(kind, &provider.claims(claims)))
    };
    for (what, kind, claims) in [
        ("RFC 9068", "application/at+JWT", json!({})),
        ("Keycloak", "JWT", json!({ "typ": "Bearer", "azp": "portal", "nonce": "n" })),
        ("Entra 1.0", "JWT", json!({ "tid": "t", "ver": "1.0", "appid": "portal" })),
        ("Entra 2.0", "JWT", json!({ "tid": "t", "ver": "2.0", "azp": "portal" })),
        ("a copied nonce", "JWT", json!({ "nonce": "n", "scope": "rdap" })),
    ] {
        assert_eq!(search(&service, kind, claims).status, 200, "{what}");
    }
    for (what, kind, claims) in [
        ("Keycloak's ID token", "JWT", json!({ "typ": "ID", "azp": "portal" })),
        ("Keycloak's refresh token", "JWT", json!({ "typ": "Refresh", "scope": "rdap" })),
        ("Entra's ID token", "JWT", json!({ "tid": "t", "ver": "2.0" })),
        ("an ID token with a nonce", "JWT", json!({ "nonce": "n" })),
        ("an ID token with a hash", "JWT", json!({ "at_hash": "h" })),
        ("a typed log-out token", "logout+jwt", json!({})),
        ("an untyped log-out token", "JWT", json!({ "events": {} })),
        ("a token that is bound to a key", "at+jwt", json!({ "cnf": { "jkt": "k" } })),
    ] {
        let reply = search(&service, kind, claims);
        assert_eq!(reply.status, 401, "{what}");
        assert_has(&reply.text(), "no bearer access token");
    }

    drop(service);
    let settings = installation.read("zoneherald.toml").replace("realm.roles", "scp");
    installation.write("zoneherald.toml", settings);
    let service = serve(&installation);
    let with_scope = |scope| search(&service, "JWT", json!({ "scp": scope })).status;
    assert_eq!(["read police", "read policed"].map(with_scope), [200, 403]);
}

#[test]
fn keys_are_refreshed_and_outlast_an_outage() {
    let old = Key::new("old");
    let new = Key::new("new");
    let provider = Provider::start(&old);
    provider.published.lock().unwrap().is_down = true;
    let service = serve(&provider.installation(&format!("{TRUSTED}\nrefresh = \"100ms\"")));
    let status = |key: &Key| get(&service, "help", &key.sign(&provider.claims(json!({})))).status;
    assert_eq!(status(&old), 503);
    provider.published.lock().unwrap().is_down = false;
    wait_until("the keys are fetched", || status(&old) == 200);

    provider.published.lock().unwrap().keys = vec![new.public()];
    wait_until("the withdrawn key is refused", || status(&old) == 401);
    provider.published.lock().unwrap().is_down = true;
    let failures = || service.log().matches("cannot fetch the keys").count();
    let before = failures();
    wait_until("a refresh has failed", || {
        assert_eq!(status(&new), 200);
        failures() > before
    });
}

#[test]
fn a_provider_with_an_unknown_certificate_is_not_believed() {
    let key = Key::new("one");
    let provider = Provider::start(&key);
    let service = serve(&provider.installation(""));
    assert_eq!(get(&service, "help", &key.sign(&provider.claims(json!({})))).status, 503);
    assert_has(&service.log(), "certificate");
}

#[test]
fn unsafe_settings_are_refused() {
    let installation = Installation::new(&["example"]);
    for (keys, complaint) in [
        ("issuer = \"http://id.test\", security = [\"a\"]", "https"),
        (
            "issuer = \"https://id.test\", security = [\"a\"], algorithms = [\"HS256\"]",
            "public-key",
        ),
        ("issuer = \"https://id.test\"", "no token could get a role"),
    ] {
        installation.set("rdap", &format!("openid = [{{ audience = \"rdap\", {keys} }}]"));
        assert_has(&installation.run(&["account", "list"]).failed(), complaint);
    }
}
