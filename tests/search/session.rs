//! The search page as a client without a browser uses it.

use regex::Regex;

use crate::registry::PASSWORD;
use crate::support::{Reply, Request, Service};

pub struct Session<'a> {
    service: &'a Service,
    pub cookie: String,
    pub csrf: String,
}

pub fn log_in(service: &Service, name: &str, code: &str) -> Reply {
    let fields = [("username", name), ("password", PASSWORD), ("code", code)];
    service.request("POST", "/search/log-in").form(&fields).send()
}

/// The values of the page's fields and buttons that have this name.
pub fn values(page: &Reply, name: &str) -> Vec<String> {
    let field = Regex::new(&format!("name=\"{name}\" value=\"([^\"]*)\"")).unwrap();
    field.captures_iter(&page.text()).map(|found| found[1].to_owned()).collect()
}

/// The text of a page from the element with this id to the next form, without its markup.
pub fn text_of(page: &Reply, id: &str) -> String {
    let html = page.text();
    let (_, rest) = html.split_once(&format!("id=\"{id}\"")).unwrap_or_else(|| panic!("{html}"));
    let inner = rest.split_once('>').unwrap().1.split("<form").next().unwrap();
    let text = Regex::new("<[^>]*>").unwrap().replace_all(inner, " ").replace("&#x2f;", "/");
    Vec::from_iter(text.split_whitespace()).join(" ")
}

impl<'a> Session<'a> {
    #[track_caller]
    pub fn open(service: &'a Service, name: &str) -> Self {
        let reply = log_in(service, name, "");
        Self::with_cookie(service, reply.header("Set-Cookie").unwrap().split(';').next().unwrap())
    }

    #[track_caller]
    pub fn with_cookie(service: &'a Service, cookie: &str) -> Self {
        let page = service.request("GET", "/search").header("Cookie", cookie).send();
        Self { service, cookie: cookie.into(), csrf: values(&page, "csrf").remove(0) }
    }

    /// With the CSRF token, and with a purpose unless one is given. It follows the redirect to a
    /// page of results or a record.
    pub fn post(&self, target: &str, fields: &[(&str, &str)]) -> Reply {
        let purpose =
            fields.iter().all(|(name, _)| *name != "purpose").then_some(("purpose", "Case 17"));
        let fields = [fields, &[("csrf", &self.csrf)], purpose.as_slice()].concat();
        self.follow(self.request("POST", target).form(&fields).send())
    }

    pub fn request(&self, method: &str, target: &str) -> Request {
        self.service.request(method, target).header("Cookie", &self.cookie)
    }

    /// Sends a list as a file.
    pub fn upload(&self, file: &[u8]) -> Reply {
        let part =
            |name: &str| format!("--end\r\nContent-Disposition: form-data; name={name}\r\n\r\n");
        let fields = format!(
            "{}{}\r\n{}Case 17\r\n{}",
            part("csrf"),
            self.csrf,
            part("purpose"),
            part("file")
        );
        let body = [fields.as_bytes(), file, b"\r\n--end--\r\n"].concat();
        let request = self.request("POST", "/search/list");
        self.follow(request.body("multipart/form-data; boundary=end", body).send())
    }

    fn follow(&self, reply: Reply) -> Reply {
        match reply.header("Location").filter(|target| target.starts_with("/search/re")) {
            Some(target) => self.request("GET", target.split('#').next().unwrap()).send(),
            None => reply,
        }
    }

    /// The domains on all pages of the results.
    #[track_caller]
    pub fn search(&self, query: &str, sort: &str) -> Vec<String> {
        let mut names = Vec::new();
        let mut trail = String::new();
        let next = Regex::new("name=\"trail\" value=\"([^\"]*)\">Next page").unwrap();
        loop {
            let page = self.post("/search", &[("q", query), ("sort", sort), ("trail", &trail)]);
            assert_eq!(page.status, 200, "{query}: {}", page.text());
            names.extend(values(&page, "name"));
            match next.captures(&page.text()) {
                Some(found) => trail = found[1].into(),
                None => {
                    assert!(
                        page.text().contains(&format!("<h2>{} domain", names.len())),
                        "{query}"
                    );
                    return names;
                }
            }
        }
    }
}
