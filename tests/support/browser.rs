//! Chromium, driven through chromedriver. Elements are named by CSS selectors.

use std::fs;
use std::net::{Ipv4Addr, TcpListener};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use fantoccini::elements::Element;
use fantoccini::{Client, ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;
use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::runtime::Runtime;

use crate::support::{PATIENCE, wait_until};

/// The width and height of a desktop's viewport.
pub const DESKTOP: (u32, u32) = (1100, 800);
/// The width and height of a small phone's viewport.
pub const PHONE: (u32, u32) = (360, 640);

const FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    // No name resolves, so the browser can reach nothing but loopback addresses.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.*",
];

pub struct Browser {
    client: Client,
    runtime: Runtime,
    _driver: Driver,
    folder: TempDir,
}

/// chromedriver and its browser, in a process group of their own that ends with the test.
struct Driver(Child);

impl Drop for Driver {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        let _ = self.0.wait();
    }
}

impl Browser {
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        // chromedriver listens on 127.0.0.1 or on every address; it cannot be given one of its own.
        let port =
            TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port();
        let log = folder.path().join("driver.log");
        let driver = Command::new("chromedriver")
            .arg(format!("--port={port}"))
            .envs([("TMPDIR", folder.path()), ("HOME", folder.path())])
            .stdout(fs::File::create(&log).unwrap())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn();
        let driver = Driver(driver.expect("cannot run chromedriver; tests/run installs it"));
        wait_until("chromedriver listens", || {
            fs::read_to_string(&log).unwrap().contains("started successfully")
        });

        let flags: Vec<_> =
            FLAGS.into_iter().chain(geteuid().is_root().then_some("--no-sandbox")).collect();
        let options = json!({
            "args": flags,
            "prefs": { "download.default_directory": folder.path().join("downloads") },
        });
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let mut builder = ClientBuilder::new(HttpConnector::new());
        builder.capabilities([("goog:chromeOptions".into(), options)].into_iter().collect());
        let client =
            runtime.block_on(builder.connect(&format!("http://127.0.0.1:{port}"))).unwrap();
        Self { client, runtime, _driver: driver, folder }
    }

    #[track_caller]
    fn wait<T, E: std::fmt::Debug>(&self, step: impl Future<Output = Result<T, E>>) -> T {
        let timed = self.runtime.block_on(async { tokio::time::timeout(PATIENCE, step).await });
        timed.expect("the browser hangs").unwrap()
    }

    #[track_caller]
    fn find(&self, selector: &str) -> Element {
        self.wait(self.client.find(Locator::Css(selector)))
    }

    pub fn open(&self, url: &str) {
        self.wait(self.client.goto(url));
    }

    pub fn url(&self) -> String {
        self.wait(self.client.current_url()).into()
    }

    /// What a reader sees in the first such element.
    #[track_caller]
    pub fn text(&self, selector: &str) -> String {
        self.wait(self.find(selector).text())
    }

    pub fn texts(&self, selector: &str) -> Vec<String> {
        let all = self.wait(self.client.find_all(Locator::Css(selector)));
        all.iter().map(|element| self.wait(element.text())).collect()
    }

    /// Replaces what the field holds.
    #[track_caller]
    pub fn fill(&self, selector: &str, text: &str) {
        let field = self.find(selector);
        self.wait(field.clear());
        self.wait(field.send_keys(text));
    }

    #[track_caller]
    pub fn choose(&self, selector: &str, value: &str) {
        self.wait(self.find(selector).select_by_value(value));
    }

    /// Clicks something that leaves the page where it is.
    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.wait(self.find(selector).click());
    }

    /// Clicks the link or button with this text, and waits for the page that it leads to.
    #[track_caller]
    pub fn follow(&self, text: &str) {
        let path = format!("(//main//a|//footer//a|//button)[normalize-space()={text:?}]");
        let element = self.wait(self.client.find(Locator::XPath(&path)));
        self.leave_by(|| self.wait(element.click()));
    }

    /// Types into whatever has the focus; `fantoccini::key::Key` has Tab and the like.
    pub fn press(&self, keys: &str) {
        self.wait(self.wait(self.client.active_element()).send_keys(keys));
    }

    /// Presses Enter, and waits for the page that it leads to.
    pub fn enter(&self) {
        self.leave_by(|| self.press(&fantoccini::key::Key::Enter));
    }

    fn leave_by(&self, action: impl FnOnce()) {
        self.script("window.isOld = true");
        action();
        let has_come = "return !window.isOld && document.readyState == 'complete'";
        wait_until("the next page has come", || {
            self.runtime
                .block_on(self.client.execute(has_come, vec![]))
                .is_ok_and(|value| value == true)
        });
    }

    /// Runs the body of a function in the page, whatever its security policy.
    #[track_caller]
    pub fn script(&self, body: &str) -> Value {
        self.wait(self.client.execute(body, vec![]))
    }

    /// Waits until the file has been downloaded.
    pub fn downloaded(&self, name: &str) -> String {
        let file = self.folder.path().join("downloads").join(name);
        wait_until(&format!("{name} is downloaded"), || {
            file.metadata().is_ok_and(|metadata| metadata.len() > 0)
        });
        fs::read_to_string(file).unwrap()
    }

    /// Sends a command of Chromium's DevTools protocol.
    pub fn devtools(&self, command: &str, parameters: Value) -> Value {
        self.wait(self.client.issue_cmd(DevTools(json!({ "cmd": command, "params": parameters }))))
    }

    /// Sets the size of the page's viewport, which unlike a window can be as narrow as a phone.
    pub fn resize(&self, width: u32, height: u32) {
        let size =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.devtools("Emulation.setDeviceMetricsOverride", size);
    }

    /// Whether the page fits the viewport's width.
    pub fn fits(&self) -> bool {
        self.script("const it = document.documentElement; return it.scrollWidth <= it.clientWidth")
            == true
    }

    /// Makes the browser ask for these languages, as in `"sv,en"`.
    pub fn accept_languages(&self, languages: &str) {
        let agent = self.script("return navigator.userAgent");
        let parameters = json!({ "userAgent": agent, "acceptLanguage": languages });
        self.devtools("Emulation.setUserAgentOverride", parameters);
    }

    /// Makes the browser prefer the `"light"` or the `"dark"` theme.
    pub fn prefer_theme(&self, theme: &str) {
        let features = json!({ "features": [{ "name": "prefers-color-scheme", "value": theme }] });
        self.devtools("Emulation.setEmulatedMedia", features);
    }

    /// Goes back one page, as the browser's own button does.
    pub fn back(&self) {
        self.wait(self.client.back());
    }

    /// Whether the first such element is wholly in the viewport.
    #[track_caller]
    pub fn is_in_view(&self, selector: &str) -> bool {
        self.script(&format!(
            "const box = document.querySelector({selector:?}).getBoundingClientRect();
             return box.height > 0 && box.top >= 0 && box.bottom <= innerHeight"
        )) == true
    }

    /// Returns what axe finds wrong with the page, by WCAG 2.2 AA and its own best practices.
    pub fn accessibility_faults(&self) -> Vec<String> {
        if self.script("return !window.axe") == true {
            let file = std::env::var("AXE_SCRIPT").expect("tests/run sets AXE_SCRIPT");
            let axe = fs::read_to_string(file).expect("cannot read axe; tests/run installs it");
            self.devtools("Runtime.evaluate", json!({ "expression": axe }));
        }
        let faults = self.script(
            "const runOnly = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa', 'best-practice'];
             return axe.run({ runOnly, resultTypes: ['violations'], preload: false }).then(found =>
                 found.violations.flatMap(rule =>
                     rule.nodes.map(node => `${rule.id}: ${node.html}: ${node.failureSummary}`)))",
        );
        serde_json::from_value(faults).unwrap()
    }

    /// Looks at the page on a desktop and then on a phone, where it stays. At each width it must
    /// fit, and axe must find nothing. The screenshots are `NAME-WIDTH.png`.
    #[track_caller]
    pub fn inspect(&self, name: &str) {
        for (width, height) in [DESKTOP, PHONE] {
            self.resize(width, height);
            self.screenshot(&format!("{name}-{width}"));
            assert!(self.fits(), "{name} is wider than {width}");
            let faults = self.accessibility_faults();
            assert!(faults.is_empty(), "axe on {name} at {width}:\n{}", faults.join("\n"));
        }
    }

    /// Saves the whole page as `NAME.png` in the folder that `SCREENSHOTS` names, if it is set.
    pub fn screenshot(&self, name: &str) {
        let Ok(folder) = std::env::var("SCREENSHOTS") else { return };
        let clip = self.script(
            "const page = document.documentElement;
             return { x: 0, y: 0, width: innerWidth, height: page.scrollHeight, scale: 1 }",
        );
        let parameters = json!({ "captureBeyondViewport": true, "clip": clip });
        let image = self.devtools("Page.captureScreenshot", parameters);
        let image = data_encoding::BASE64.decode(image["data"].as_str().unwrap().as_bytes());
        fs::write(format!("{folder}/{name}.png"), image.unwrap()).unwrap();
    }
}

#[derive(Debug)]
struct DevTools(Value);

impl fantoccini::wd::WebDriverCompatibleCommand for DevTools {
    fn endpoint(
        &self,
        base: &url::Url,
        session: Option<&str>,
    ) -> Result<url::Url, url::ParseError> {
        base.join(&format!("session/{}/goog/cdp/execute", session.unwrap_or_default()))
    }

    fn method_and_body(&self, _: &url::Url) -> (hyper::Method, Option<String>) {
        (hyper::Method::POST, Some(self.0.to_string()))
    }
}
