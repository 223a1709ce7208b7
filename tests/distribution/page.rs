use crate::support::{Installation, Reply, Request, Service, assert_has, assert_lacks, wait_until};
use crate::{ADA, DAILY, LINK, PASSWORD, add_account};

const PAGE: &str = "/zone-access";

struct Browser<'a> {
    service: &'a Service,
    cookie: String,
}

fn log_in(service: &Service, name: &str, password: &str) -> Request {
    service.request("POST", PAGE).form(&[
        ("action", "log-in"),
        ("username", name),
        ("password", password),
    ])
}

impl<'a> Browser<'a> {
    fn new(service: &'a Service, name: &str) -> Self {
        let reply = log_in(service, name, PASSWORD).send();
        let (cookie, attributes) = reply.header("Set-Cookie").unwrap().split_once("; ").unwrap();
        assert_eq!((reply.status, attributes), (303, "Path=/; Secure; HttpOnly; SameSite=Strict"));
        Self { service, cookie: format!("theme=é; {cookie}") }
    }

    fn request(&self, method: &str, target: &str) -> Request {
        self.service.request(method, target).header("Cookie", &self.cookie)
    }

    fn page(&self) -> String {
        self.request("GET", PAGE).send().text()
    }

    /// The value of a field that the page holds.
    fn field(&self, name: &str) -> String {
        let page = self.page();
        page.split_once(&format!("name=\"{name}\" value=\""))
            .unwrap()
            .1
            .split('"')
            .next()
            .unwrap()
            .into()
    }

    fn submit(&self, action: &str, fields: &[(&str, &str)]) -> Reply {
        let csrf = self.field("csrf");
        let common = [("action", action), ("csrf", &csrf), ("zone", "example")];
        self.request("POST", PAGE).form(&[&common, fields].concat()).send()
    }
}

#[test]
fn a_user_asks_downloads_accepts_new_terms_and_renews() {
    let site = Installation::new(&["example", "other"]);
    add_account(&site, ADA, "zone-access");
    let service = site.serve();
    let ada = Browser::new(&service, ADA);
    let terms = ada.field("terms");
    let form = [
        ("terms", &*terms),
        ("reason", "</textarea><b>Research"),
        ("name", "Ada \"Sample\""),
        ("address", "1 Sample Street"),
        ("email", ADA),
        ("phone", "+1 555 0100"),
    ];
    for (partial, advice) in
        [(&form[1..], "accept the present terms"), (&form[..5], "phone number.")]
    {
        let refused = ada.submit("request", partial);
        assert_eq!(refused.status, 400);
        assert_has(&refused.text(), advice);
        assert_has(&refused.text(), "&lt;b&gt;Research</textarea>");
        assert_has(&refused.text(), "value=\"Ada &quot;Sample&quot;\"");
    }
    assert_eq!(ada.submit("request", &form).status, 303);
    assert_has(&ada.page(), ">Pending<");
    assert_eq!(site.run(&["grant", "list", "--json"]).json()[0]["details"]["phone"], "+1 555 0100");

    site.run(&["grant", "approve", "1", "--comment", "<i>Welcome"]).ok();
    assert_has(&ada.page(), "The registry says: &lt;i&gt;Welcome");
    assert_has(&ada.page(), LINK);
    wait_until("the daily file is there", || site.path(DAILY).exists());
    assert_eq!(ada.request("GET", LINK).send().body, std::fs::read(site.path(DAILY)).unwrap());

    let again = ada.request("GET", LINK).send();
    assert_eq!(again.status, 429);
    assert_has(&again.text(), "You can download this zone again at ");

    let cookie = ada.cookie;
    drop(service);
    site.write("terms.txt", "Be good.");
    site.set("czds", "terms_file = 'terms.txt'");
    let service = site.serve();
    let ada = Browser { service: &service, cookie };
    assert_lacks(&ada.page(), LINK);
    assert_eq!(ada.submit("accept", &[("terms", &terms)]).status, 400);
    assert_eq!(ada.submit("accept", &[("terms", &ada.field("terms"))]).status, 303);
    assert_has(&ada.page(), LINK);

    ada.submit("renew", &[]);
    assert_has(&ada.page(), "You have asked for a renewal");
    ada.submit("cancel", &[]);
    assert_has(&ada.page(), "Ask for a renewal");
}

#[test]
fn a_session_cannot_be_forged_borrowed_or_used_after_its_end() {
    let site = Installation::new(&["example"]);
    add_account(&site, ADA, "zone-access");
    add_account(&site, "officer", "law-enforcement");
    site.run(&["grant", "add", ADA, "example"]).ok();
    let service = site.serve();
    let wrong = log_in(&service, ADA, "wrong").send();
    assert_eq!((wrong.status, wrong.header("Set-Cookie")), (401, None));
    assert_has(&wrong.text(), "is wrong");
    assert_eq!(
        log_in(&service, ADA, PASSWORD).header("Sec-Fetch-Site", "cross-site").send().status,
        403
    );

    let ada = Browser::new(&service, ADA);
    let officer = Browser::new(&service, "officer");
    assert_has(&officer.page(), "not for zone access");
    assert_eq!(officer.submit("renew", &[]).status, 403);
    for csrf in ["", &officer.field("csrf")] {
        assert_eq!(ada.submit("renew", &[("csrf", csrf)]).status, 403);
    }
    assert_has(&ada.page(), "Ask for a renewal");

    assert_has(ada.submit("log-out", &[]).header("Set-Cookie").unwrap(), "Max-Age=0");
    site.run(&["account", "remove", "officer"]).ok();
    let lapsed = Browser::new(&service, ADA);
    assert_eq!(ada.request("GET", LINK).send().status, 401);
    assert_lacks(&officer.page(), "Logged in");
    assert_has(&lapsed.page(), "Logged in");
    site.sql_on("state.db", "UPDATE account_session SET expires_at = expires_at - 8 * 3600000000");
    assert_lacks(&lapsed.page(), "Logged in");
}
