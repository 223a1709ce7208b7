//! A list finds what any of its entries matches, and says which entries matched nothing.

use crate::page::start;
use crate::registry::{add_account, audit, installation, serve};
use crate::session::{Session, text_of, values};
use crate::support::servers::Server;
use crate::support::{Reply, assert_has};

/// A long list takes an unoptimised build some seconds, and more on a busy machine.
const PATIENT: &str = "search.timeout = \"2m\"";

/// Returns the rows of the report on a page's list, without their quotation marks.
fn report(session: &Session<'_>, page: &Reply) -> Vec<String> {
    let fields = [("list", &*values(page, "list")[0]), ("format", "list-report")];
    let file = session.post("/search/export", &fields).text();
    file.lines().skip(1).map(|line| line.replace('"', "")).collect()
}

#[test]
fn each_kind_of_entry_is_read_counted_and_recorded() {
    let (installation, service) = start(PATIENT);
    let session = Session::open(&service, "security");
    let list = "Domain name;E-mail\n\
        # Seized on Monday\n\
        WWW.Plain.Example.\n\
        lain.example\n\
        \n\
        hxxps://kâse[.]swiss/login;Olga <OLGA@mail.example>\n\
        bar.swiss\n\
        ns.elsewhere.test\n\
        @kaeserei.example\n\
        lga@mail.example\n\
        192.0.2.9, 2001:db8::/32\n\
        +41 (0)44 555 01 00\n\
        03 555 0199\n\
        \"Müller, Urs\"\n\
        Mühleweg 1;8001 Zürich;Schweiz\n\
        Mühleweg 11, St.Gallen\n\
        lain.example\n";
    let page = session.upload(list.as_bytes());
    let expected = [
        "3,WWW.Plain.Example.,domain,1,0",
        "4,lain.example,domain,0,0",
        "6,hxxps://kâse[.]swiss/login,domain,1,0",
        "6,OLGA@mail.example,email,1,0",
        "7,bar.swiss,domain,0,2",
        "8,ns.elsewhere.test,ns,1,0",
        "9,'@kaeserei.example,email,2,3",
        "10,lga@mail.example,email,0,0",
        "11,192.0.2.9,ip,1,0",
        "11,2001:db8::/32,ip,7,0",
        "12,'+41 (0)44 555 01 00,phone,2,3",
        "13,03 555 0199,phone,2,1",
        "14,Müller, Urs,words,2,3",
        "15,Mühleweg 1, 8001 Zürich, Schweiz,words,2,3",
        "16,Mühleweg 11, St.Gallen,words,0,0",
    ];
    assert_eq!(report(&session, &page), expected);
    assert_eq!((values(&page, "name").len(), values(&page, "application").len()), (8, 4));
    for sentence in [
        "The list has 15 entries. Without a match: 3.",
        "“Domain name;E-mail” was taken for a heading",
        "On 1 line, the text beside",
        "without a match: 1 lain.example",
        "without a match: 1 lga@mail.example",
        "without a match: 1 Mühleweg 11, St.Gallen",
    ] {
        assert_has(&text_of(&page, "reading"), sentence);
    }

    let name = format!("list {}", values(&page, "list")[0]);
    let upload = audit(&installation).remove(0);
    assert_has(upload["query"].as_str().unwrap(), &format!("{name}: WWW.Plain.Example.; lain."));
    for (option, key) in [("--contact", "OPEN-EXAMPLE"), ("--domain", "käse.swiss")] {
        assert_eq!(installation.run(&["audit", "--json", option, key]).json()[0]["query"], name);
    }

    let windows = list.replace('\n', "\r\n");
    let utf_16 =
        Vec::from_iter(format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes));
    let latin_1 = Vec::from_iter(windows.chars().map(|character| character as u8));
    for file in [utf_16, latin_1] {
        assert_eq!(report(&session, &session.upload(&file)), expected);
    }
}

#[test]
fn a_list_is_taken_whole_or_refused() {
    let (_installation, service) = start(PATIENT);
    let mut session = Session::open(&service, "security");
    let names =
        |count| String::from_iter((1..count).map(|n| format!("n{n}.example\n"))) + "fika.se";
    let page = session.upload(names(10_000).as_bytes());
    assert_eq!(values(&page, "name"), ["fika.se"]);
    assert_has(&page.text(), "n9999.example</textarea>");

    for (file, status, advice) in [
        (names(10_001).into_bytes(), 400, "more than 10000 entries"),
        (b"\n# nothing\n".into(), 400, "nothing to search for"),
        (b"PK\x03\x04\x14\x00\x06\x00".into(), 400, "Save it as CSV"),
        ("word ".repeat(101).into_bytes(), 400, "Line 1 has more than 500"),
        (vec![b'\n'; 5 << 20], 413, "larger than 4 MiB"),
    ] {
        let reply = session.upload(&file);
        assert_eq!(reply.status, status, "{advice}");
        assert_has(&reply.text(), advice);
    }
    let large_form = session.post("/search", &[("q", &"a".repeat(65 << 10))]);
    assert_eq!(large_form.status, 413);
    session.csrf.clear();
    assert_eq!(session.upload(b"fika.se").status, 403);
    session.cookie = "other=1".into();
    assert_eq!(session.upload(b"fika.se").status, 401);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_state_in_postgresql_keeps_an_accounts_last_ten_lists() {
    let server = Server::postgres();
    let installation = installation();
    installation.set("state", &format!("url = {:?}", server.url()));
    installation.set("publisher", "enabled = false");
    add_account(&installation, "security");
    let service = serve(&installation);
    let session = Session::open(&service, "security");
    let lists = [(); 11].map(|()| values(&session.upload(b"fika.se"), "list").remove(0));
    let status = |list: &str| session.post("/search", &[("list", list)]).status;
    assert_eq!([status(&lists[0]), status(&lists[1])], [404, 200]);
    session.post("/search/log-out", &[]);
    assert_eq!(server.session().number("SELECT count(*) FROM saved_search"), 0);
}
