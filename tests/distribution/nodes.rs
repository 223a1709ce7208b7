use std::net::UdpSocket;

use serde_json::json;

use crate::support::servers::Server;
use crate::support::{Installation, assert_has, own_address, wait_until};
use crate::{ADA, DAILY, LINK, PASSWORD, User, add_account, log_in, registry};

#[test]
#[ignore = "needs PostgreSQL"]
fn two_nodes_share_accounts_grants_allowances_and_one_audit_chain() {
    let mut database = Server::postgres();
    let signer = registry(1);
    let reader = Installation::new(&["example"]);
    for site in [&signer, &reader] {
        site.set("state", &format!("url = '{}'", database.url()));
        site.set(
            "czds",
            &format!("folder = {:?}\ndownloads = '5/24h'", signer.path(DAILY).parent().unwrap()),
        );
    }
    signer.set("publisher", "key_secret = 'a secret for tests'");
    reader.set("publisher", "enabled = false");
    let silent = UdpSocket::bind((own_address(), 0)).unwrap();
    signer.set_zone("example", &format!("notify = ['{}']", silent.local_addr().unwrap()));
    add_account(&reader, ADA, "zone-access");
    let nodes = [signer.serve(), reader.serve()];
    wait_until("the daily file is there", || signer.path(DAILY).exists());

    let token = User::new(&nodes[0], ADA).token;
    let users = nodes.each_ref().map(|service| User { service, token: token.clone() });
    let terms = &users[1].get("/czds/terms/condition").json()["version"];
    let request = json!({ "allTlds": true, "reason": "Re\0search", "tcVersion": terms });
    assert_eq!(users[0].post("/czds/requests/create", request).status, 200);
    reader.run(&["grant", "approve", ADA, "example", "--details-on-file"]).ok();
    assert_eq!(users[1].get("/czds/requests/1").json()["history"][1]["action"], "Approved");

    let statuses: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = users
            .iter()
            .cycle()
            .take(12)
            .map(|user| scope.spawn(|| user.get(LINK).status))
            .collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!(
        [200, 429].map(|code| statuses.iter().filter(|&&status| status == code).count()),
        [5, 7]
    );
    // The account, the log-in, the request and its approval come before the downloads.
    assert_eq!(reader.run(&["audit", "--verify", "--json"]).json()["entries"], 4 + 5);

    assert_eq!(reader.run(&["audit", "--json", "--contact", "C1"]).json(), json!([]));

    let form = [("action", "log-in"), ("username", ADA), ("password", PASSWORD)];
    let logged_in = nodes[0].request("POST", "/zone-access").form(&form).send();
    let page = nodes[1]
        .request("GET", "/zone-access")
        .header("Cookie", logged_in.header("Set-Cookie").unwrap());
    assert_has(&page.send().text(), "Logged in as");
    let guess = |node: usize| {
        log_in(&nodes[node % 2], "no\0body", "wrong").from([127, 0, 1, 1].into()).send().status
    };
    assert_eq!((0..9).map(guess).collect::<Vec<_>>(), [[401; 8].as_slice(), &[429]].concat());
    signer.run(&["ban", "lift", "127.0.1.1"]).ok();
    assert_eq!(guess(1), 401);
    wait_until("the silent secondary is reported", || {
        signer.run(&["zone", "status"]).out.contains("no answer")
    });

    database.stop();
    assert_eq!(users[1].get(LINK).status, 503);
    database.start();
    wait_until("the node has its store again", || {
        users[1].request("HEAD", LINK).send().status == 200
    });
    signer.run(&["account", "remove", ADA]).ok();
    assert_eq!(users.map(|user| user.get(LINK).status), [401, 401]);
}
