use crate::fixture::{domain, registry};
use crate::support::{assert_has, assert_lacks, wait_until};

#[test]
fn a_legal_person_is_public_and_no_natural_person_is() {
    let domains =
        [domain("firm.example").holder("works").contact("tech", "ada"), domain("own.example")];
    let installation = registry(&["example:nis2"], &domains);
    let service = installation.serve();
    let answers = |name: &str| {
        let get = |path: &str| service.get(&format!("{path}{name}")).text();
        [service.whois(name), get("/?q="), get("/rdap/domain/")]
    };
    let personal = [
        "Sample Person",
        "Sample Lane",
        "Testville",
        "5555550110",
        "person@example.org",
        "C1-TEST",
        "Sample Clerk",
        "works@example.org",
    ];
    for answer in answers("firm.example") {
        for public in ["Sample Works AG", "Musterweg 4", "315550120"] {
            assert_has(&answer, public);
        }
        personal.iter().for_each(|value| assert_lacks(&answer, value));
    }
    for answer in answers("own.example") {
        assert_has(&answer, "Sample Names Ltd");
        personal.iter().for_each(|value| assert_lacks(&answer, value));
    }

    installation.sql("UPDATE pub_contact SET consented = 'email' WHERE id = 'works'");
    wait_until("consent opens the address", || {
        answers("firm.example").iter().all(|answer| answer.contains("works@example.org"))
    });
}
