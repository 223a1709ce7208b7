use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::gpg::{Gpg, PASSPHRASE};
use crate::support::{Installation, assert_has, run, wait_until};
use crate::{DAILY, gunzip, register, registry};

const FOLDER: &str = "zonefiles/published/daily";

fn text(site: &Installation) -> String {
    fs::read(site.path(DAILY)).map(|bytes| gunzip(&bytes)).unwrap_or_default()
}

fn files(site: &Installation) -> BTreeSet<String> {
    let entries = fs::read_dir(site.path(FOLDER)).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

/// Serves until the file in the folder is a fresh one.
fn serve_once(site: &Installation) {
    let service = site.serve();
    wait_until("the file is made or kept", || {
        service.metric("zoneherald_czds_file_timestamp").is_some()
    });
}

#[test]
fn the_file_keeps_all_eighteen_rules() {
    let site = registry(200);
    register(&site, "Bücher.Example");
    let own = "Mail MX 10 MX.Nic\nodd\\(\\;\\@\\032 TXT ( \"a; (b)\\009@\" \"$TTL\" )\n";
    site.write("zonefiles/example.apex", site.read("zonefiles/example.apex") + own);
    serve_once(&site);
    let text = text(&site);
    let lines: Vec<_> = text.strip_suffix('\n').unwrap().split('\n').collect();

    // Rules 1 to 15: five fields, and outside quoted strings no sign that needs a context.
    for line in &lines {
        let [owner, ttl, "in", kind, data] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        assert!(
            ttl.parse::<u32>().is_ok() && !kind.is_empty() && kind == kind.to_lowercase(),
            "{line}"
        );
        let fields: Vec<_> = data.split(' ').collect();
        let names = match kind {
            "ns" => &fields[..1],
            "soa" => &fields[..2],
            "mx" => &fields[1..],
            "rrsig" => &fields[7..8],
            _ => &[],
        };
        for name in names.iter().chain([&owner]) {
            assert!(
                name.ends_with('.') && name.is_ascii() && *name == name.to_lowercase(),
                "{line}"
            );
        }
        assert!(
            !line.split('"').step_by(2).any(|bare| bare.contains(['$', '@', '(', ')', ';'])),
            "{line}"
        );
    }
    // Rules 16 to 18.
    let first = lines[0];
    let middle = &lines[1..lines.len() - 1];
    assert!(first.starts_with("example.\t3600\tin\tsoa\t") && lines.last() == Some(&first));
    assert!(middle.is_sorted_by(|one, next| one < next) && !middle.contains(&first));
    assert_has(&text, "\nxn--bcher-kva.example.\t");

    wait_until("the zone file is written", || !site.zone_file("example").is_empty());
    let published = site.zone_file("example").to_lowercase();
    let published: BTreeSet<_> = published.lines().filter(|line| !line.starts_with(';')).collect();
    assert_eq!(text.to_lowercase().lines().collect::<BTreeSet<_>>(), published);

    let checked = run(Command::new("md5sum")
        .args(["-c", "example.zone.gz.md5"])
        .current_dir(site.path(FOLDER)));
    assert_eq!(checked.ok(), "example.zone.gz: OK\n");
    site.write("any", "");
    let others_may = |file| fs::metadata(site.path(file)).unwrap().permissions().mode() & 0o044;
    assert_eq!(others_may(DAILY), others_may("any"));
}

#[test]
fn each_zone_on_offer_has_a_file_of_its_own_made_anew_each_interval() {
    let site = Installation::new(&["example", ".", "private"]);
    site.set("czds", "zones = ['example', '.']\ninterval = '1s'\nhistory = '0s'");
    let service = site.serve();
    wait_until("the first file is there", || !text(&site).is_empty());
    register(&site, "new.example");
    wait_until("a later file has the name", || text(&site).contains("\nnew.example.\t"));
    wait_until("the root has a file", || files(&site).contains("root.zone.gz"));
    drop(service);
    let shown: Vec<_> = files(&site).into_iter().filter(|name| !name.starts_with('.')).collect();
    assert_eq!(
        shown,
        ["example.zone.gz", "example.zone.gz.md5", "root.zone.gz", "root.zone.gz.md5"]
    );
}

#[test]
fn a_folder_that_cannot_be_written_stops_nothing_else() {
    let site = registry(1);
    site.write(FOLDER, "a file in its place");
    let service = site.serve();
    wait_until("it is counted", || {
        service.metric("zoneherald_czds_file_failures_total") == Some(1.0)
    });
    wait_until("it is logged", || service.log().contains("cannot make the daily file"));
    assert_eq!(service.admin("/readyz").status, 200);
}

#[test]
#[ignore = "needs faketime"]
fn a_day_has_one_file_and_old_days_are_pruned() {
    let mut site = registry(1);
    site.set("czds", "history = '2d'");
    site.clock = Some("2031-03-01 10:00:00".into());
    serve_once(&site);
    let first = text(&site);
    register(&site, "new.example");
    site.clock = Some("2031-03-01 20:00:00".into());
    serve_once(&site);
    assert_eq!(text(&site), first);

    for stray in ["README", "example-notes.zone.gz", "other-20200101.zone.gz", ".example~crashed"] {
        site.write(&format!("{FOLDER}/{stray}"), "");
    }
    for day in [2, 4] {
        site.clock = Some(format!("2031-03-0{day} 10:00:00"));
        serve_once(&site);
    }
    assert_has(&text(&site), "\nnew.example.\t");
    let ours = ["example", "example-20310302", "example-20310304"];
    let ours = ours
        .into_iter()
        .flat_map(|stem| [format!("{stem}.zone.gz"), format!("{stem}.zone.gz.md5")]);
    let strays = ["README", "example-notes.zone.gz", "other-20200101.zone.gz"].map(String::from);
    assert_eq!(files(&site), ours.chain(strays).collect());
    run(Command::new("sh").args(["-c", "md5sum -c *.md5"]).current_dir(site.path(FOLDER))).ok();
}

#[test]
#[ignore = "needs faketime"]
fn after_a_long_stop_the_file_catches_up_with_the_zone() {
    let mut site = registry(1);
    serve_once(&site);
    register(&site, "new.example");
    site.clock = Some("+3d".into());
    let _service = site.serve();
    wait_until("the file has the name", || text(&site).contains("\nnew.example.\t"));
}

#[test]
#[ignore = "needs gpg"]
fn gnupg_verifies_the_signature() {
    let site = registry(1);
    let gpg = Gpg::new(&site);
    gpg.generate("Primary <a@nic.example>", "rsa2048", "sign");
    gpg.run(&["--export-secret-keys", "--output=binary.key", "Primary"]).ok();
    let fingerprint = gpg.generate("Sub <b@nic.example>", "ed25519", "cert");
    gpg.run(&["--quick-add-key", &fingerprint, "ed25519", "sign"]).ok();
    let armoured = gpg.run(&["--export-secret-keys", "--armor", "Sub"]).ok();
    site.write("armoured.key", format!("\u{feff}{}", armoured.replace('\n', "\r\n")));
    site.write("public.key", gpg.run(&["--export", "--armor", "Sub"]).ok());

    for (key, advice) in
        [("public.key", "no OpenPGP secret key"), ("armoured.key", "signing_passphrase_file")]
    {
        site.set("czds", &format!("signing_key = '{key}'"));
        assert_has(&site.run(&["serve"]).failed(), advice);
    }
    site.write("passphrase", format!("{PASSPHRASE}\n"));
    let signature = format!("{DAILY}.sig");
    for (key, signer) in [("binary.key", "Primary"), ("armoured.key", "Sub")] {
        site.set("czds", &format!("signing_key = '{key}'\nsigning_passphrase_file = 'passphrase'"));
        serve_once(&site);
        let verified = gpg.run(&["--verify", &signature, DAILY]);
        assert_has(&verified.err, &format!("Good signature from \"{signer}"));

        site.edit(|settings| _ = settings.remove("czds"));
        serve_once(&site);
        assert!(!site.path(&signature).exists(), "a signature of an older file was left");
    }
}
