//! The weekly deposit of bulk data.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::gpg::{Gpg, PASSPHRASE};
use crate::support::{Installation, assert_has, run};

/// Names in awkward states, with data that must stay out of a deposit.
const ROWS: &str = "
    INSERT INTO pub_registrar (id, name, iana_id, url, whois_server, email) VALUES
        ('sample', 'Sample <Names> & Söhne', '9990', 'https://names.example.net/?a=1&b=2',
         'whois.example.net', 'desk@example.net'),
        ('7', 'Short Key Ltd', '9991', NULL, NULL, NULL),
        ('8', 'Unaccredited Ltd', 'n/a', NULL, NULL, NULL),
        ('idle', 'No Names Ltd', '9992', NULL, NULL, NULL);
    INSERT INTO pub_contact (id, name) VALUES ('holder', 'Sample Person');
    INSERT INTO pub_domain (name, roid, registrar_id, registrant_id) VALUES
        ('bücher.example', 'D1-TEST', 'sample', 'holder'), ('gone.example', 'D2-TEST', '7', 'holder'),
        ('locked.example', 'D3-TEST', '8', 'holder'), ('other.test', 'D4-TEST', 'idle', 'holder');
    UPDATE pub_domain SET created_at = '2019-03-01 12:00:00', updated_at = '2020-03-04 09:15:00',
        expires_at = '2099-03-01 12:00:00' WHERE roid = 'D1-TEST';
    INSERT INTO pub_domain_ns (domain, host) VALUES ('bücher.example', 'ns1.example.net'),
        ('bücher.example', 'ns2.example.net'), ('gone.example', 'ns1.example.net');
    INSERT INTO pub_domain_variant (domain, variant) VALUES ('bücher.example', 'bucher.example');
    INSERT INTO pub_domain_dnssec (domain, algorithm, key_tag, digest_type, digest)
        VALUES ('bücher.example', 13, 1, 2, printf('%064d', 1));
    INSERT INTO pub_domain_status (domain, status) VALUES ('bücher.example', 'addPeriod'),
        ('gone.example', 'redemptionPeriod'), ('locked.example', 'pendingTransfer');
    INSERT INTO pub_domain_status (domain, status) SELECT 'locked.example', who.column1 || what.column1
        FROM (VALUES ('client'), ('server')) who, (VALUES ('Hold'), ('DeleteProhibited'),
        ('RenewProhibited'), ('TransferProhibited'), ('UpdateProhibited')) what";

const BRDA: [&str; 6] = ["--json", "report", "brda", "example", "--to", "out"];

/// Decrypts and unpacks a deposit whose signature is good, and returns the name of its XML file.
fn open(site: &Installation, gpg: &Gpg<'_>, written: &Value) -> String {
    let [ryde, sig] = ["ryde", "sig"].map(|key| written[key].as_str().unwrap());
    let verified = gpg.run(&["--verify", sig, ryde]);
    assert_has(&verified.err, "Good signature from \"Registry");
    gpg.run(&["--output=deposit.tar", "--decrypt", ryde]).ok();
    let mut tar = Command::new("tar");
    let listed = run(tar.args(["-xvf", "deposit.tar"]).current_dir(site.path("")));
    assert_eq!(listed.err, "");
    listed.ok().trim().into()
}

#[test]
#[ignore = "needs gpg and faketime"]
fn gnupg_opens_the_deposit_and_import_reads_it() {
    let mut site = Installation::new(&["example", "test"]);
    site.sql(ROWS);
    assert_has(&site.run(&BRDA).failed(), "no [brda]");

    let gpg = Gpg::new(&site);
    gpg.generate("Registry <a@nic.example>", "ed25519", "sign");
    let recipient = gpg.generate("Recipient <b@example.org>", "ed25519", "cert");
    gpg.run(&["--quick-add-key", &recipient, "cv25519", "encr", "30d"]).ok();
    gpg.generate("Old Style <c@example.org>", "rsa2048", "encr");
    gpg.run(&["--export-secret-keys", "--armor", "--output=ours.asc", "Registry"]).ok();
    gpg.run(&["--export", "--output=signs-only.key", "Registry"]).ok();
    gpg.run(&["--export", "--output=rsa.key", "Old Style"]).ok();
    gpg.run(&["--export", "--armor", "--output=all.asc"]).ok();
    let armoured = gpg.run(&["--export", "--armor", "Recipient"]).ok();
    site.write("icann.asc", format!("\u{feff}{}", armoured.replace('\n', "\r\n")));
    site.set(
        "brda",
        &format!("signing_key_file = 'ours.asc'\nsigning_passphrase = '{PASSPHRASE}'"),
    );

    for (key, clock, advice) in [
        ("ours.asc", None, "no OpenPGP public key"),
        ("all.asc", None, "holds 3 keys"),
        ("signs-only.key", None, "meant for encryption"),
        ("icann.asc", Some("+31d"), "still in force"),
    ] {
        site.set("brda", &format!("recipient = '{key}'"));
        let mut command = site.command(&BRDA);
        clock.inspect(|time| crate::support::set_clock(&mut command, time));
        assert_has(&run(&mut command).failed(), advice);
    }
    assert!(!site.path("out").exists());

    let written = site.run(&BRDA).json();
    let watermark = written["watermark"].as_str().unwrap();
    let stem = format!("example_{}_thin_S1_R0", &watermark[..10]);
    assert_eq!(written["ryde"], format!("out/{stem}.ryde"));
    assert_eq!(open(&site, &gpg, &written), format!("{stem}.xml"));
    let packets = gpg.run(&["--list-packets", &format!("out/{stem}.ryde")]).ok();
    assert_has(&packets, ":compressed packet: algo=1");
    let expected = include_str!("thin.xml").replace("WATERMARK", watermark);
    let expected = expected.replace("DAY", &watermark[..10].replace('-', ""));
    assert_eq!(site.read(&format!("{stem}.xml")), expected);

    let reader = Installation::new(&["example"]);
    let imported = reader.run(&["import", site.path(&format!("{stem}.xml")).to_str().unwrap()]);
    assert_has(&imported.ok(), "written: domain 3, registrar 3");
    let answer = reader.serve().whois("bücher.example");
    assert_has(&answer, "Registrar: Sample <Names> & Söhne");
    assert_has(&answer, "ns2.example.net");

    // A resend, of many names, and to a key that has no subkey.
    site.sql(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
         INSERT INTO pub_domain (name, roid, registrar_id)
             SELECT 'd' || i || '.example', hex(randomblob(30)) || '-TEST', 'sample' FROM n;
         INSERT INTO pub_domain (name, roid, registrar_id) VALUES
             ('no-roid.example', '12', 'sample'), ('orphan.example', 'D5-TEST', 'unknown')",
    );
    site.set("brda", "recipient = 'rsa.key'");
    let refusal = site.run(&BRDA).failed();
    assert_has(&refusal, "2 domains cannot be deposited: no-roid.example has no ROID");
    assert_has(&refusal, "orphan.example has no registrar");
    let with = |more: &[&str]| site.run(&[&BRDA[..], more].concat());
    let first = fs::read(site.path(&format!("out/{stem}.ryde"))).unwrap();
    let written = with(&["--skip-invalid", "--revision", "1"]).json();
    assert_eq!([&written["domains"], &written["skipped"]], [3003, 2]);
    let xml = site.read(&open(&site, &gpg, &written));
    assert_eq!(xml.matches("<rdeDomain:domain>").count(), 3003);
    assert!(xml.contains("resend=\"1\"") && xml.ends_with("</rde:deposit>\n"));
    assert_eq!(fs::read(site.path(&format!("out/{stem}.ryde"))).unwrap(), first);
    assert_eq!(fs::read_dir(site.path("out")).unwrap().count(), 4);

    drop(gpg);
    site.clock = Some(format!("{} 00:00:00", &watermark[..10]));
    let again = site.run(&[&BRDA[..], &["--skip-invalid"]].concat());
    assert_has(&again.failed(), "add --revision 1");
    site.set("brda", "recipient = 'missing.asc'");
    assert_has(&site.run(&["check"]).out, "warning: [brda] recipient: cannot read");
}
