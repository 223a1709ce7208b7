//! Users change their own credentials at `/account`.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::page::start;
use crate::registry::{PASSWORD, add_account};
use crate::session::{Session, log_in, text_of};
use crate::support::{Reply, assert_has};

/// Returns the code that an app with this key shows so many seconds from now.
pub fn totp_code(key: &str, seconds_ahead: u64) -> String {
    let secret = data_encoding::BASE32_NOPAD.decode(key.replace(' ', "").as_bytes()).unwrap();
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    totp_lite::totp_custom::<totp_lite::Sha1>(30, 6, &secret, now + seconds_ahead)
}

#[track_caller]
fn assert_refused(reply: &Reply, status: u16, advice: &str) {
    assert_eq!(reply.status, status, "{advice}");
    assert_has(&reply.text(), advice);
}

#[test]
fn a_new_password_needs_the_old_one_and_ends_other_sessions() {
    let (installation, service) = start("");
    add_account(&installation, "zone-access");
    let mut session = Session::open(&service, "zone-access");
    let other = Session::open(&service, "zone-access");
    let change = |session: &Session<'_>, old, new, repeated| {
        let fields = [("password", old), ("new_password", new), ("repeated_password", repeated)];
        session.post("/account/password", &fields)
    };
    let new = "a newer password";
    assert_refused(&change(&session, "wrong", new, new), 401, "current password or code is wrong");
    assert_refused(&change(&session, PASSWORD, new, "another"), 400, "differ");
    assert_refused(&change(&session, PASSWORD, "short", "short"), 400, "at least 8");
    session.csrf.clear();
    assert_refused(&change(&session, PASSWORD, new, new), 403, "out of date");

    let changed = change(&other, PASSWORD, new, new);
    assert_eq!(changed.header("Location"), Some("/account?changed=password"));
    for ended in [&session, &other] {
        assert_refused(&ended.request("GET", "/account").send(), 401, "session has ended");
    }
    session.cookie = changed.header("Set-Cookie").unwrap().split(';').next().unwrap().into();
    assert_eq!(session.request("GET", "/account").send().status, 200);
    assert_eq!(log_in(&service, "zone-access", "").status, 401);
    let fields = [("username", "zone-access"), ("password", new)];
    assert_eq!(service.request("POST", "/account/log-in").form(&fields).send().status, 303);

    let entries = installation.run(&["audit", "--json", "--action", "account"]).json();
    let last = entries.as_array().unwrap().last().unwrap();
    assert_eq!([&last["who"], &last["query"]], ["zone-access", "zone-access: password changed"]);
}

#[test]
fn a_second_factor_counts_only_once_a_code_confirms_it() {
    let (installation, service) = start("");
    let session = Session::open(&service, "security");
    let offered_key =
        |session: &Session<'_>| text_of(&session.request("GET", "/account/totp").send(), "secret");
    let key = offered_key(&session);
    assert_eq!(offered_key(&session), key, "loading the page again keeps the key");
    assert_ne!(offered_key(&Session::open(&service, "security")), key);
    assert_has(&service.get("/account/totp.svg").text(), "type=\"password\"");

    let enrol = |password, code: &str| {
        session.post("/account/totp", &[("password", password), ("new_code", code)])
    };
    assert_refused(&enrol(PASSWORD, &totp_code(&key, 300)), 400, "does not fit");
    assert_refused(&enrol("wrong", &totp_code(&key, 0)), 401, "Nothing was changed");
    assert_eq!(log_in(&service, "security", "").status, 303);

    let code = totp_code(&key, 0);
    let enrolled = enrol(PASSWORD, &code);
    assert_eq!(enrolled.status, 303);
    for refused in ["", &code] {
        assert_eq!(log_in(&service, "security", refused).status, 401);
    }
    // The session and the password together cannot put another app in its place.
    let cookie = enrolled.header("Set-Cookie").unwrap().split(';').next().unwrap();
    let session = Session::with_cookie(&service, cookie);
    let fields = [("password", PASSWORD), ("new_code", &totp_code(&offered_key(&session), 0))];
    assert_eq!(session.post("/account/totp", &fields).status, 401);
    assert_eq!(log_in(&service, "security", &totp_code(&key, 30)).status, 303);
    assert_has(&installation.run(&["audit", "--account", "security"]).ok(), "TOTP enrolled");
}
