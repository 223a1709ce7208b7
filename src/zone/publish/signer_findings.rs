//! What the other signers' answers show to be wrong, for `status` and `check`.

use super::stored_zone::StoredZone;
use crate::dns::rdata::key_tag;
use crate::health::{Finding, FindingKind};
use crate::zone::keys::{ChangeStep, DsVerdict, SignerAnswers, key_name};

/// One finding for each kind of difference between their keys and ours.
pub fn signer_findings(stored: &StoredZone, answers: &SignerAnswers) -> Vec<Finding> {
    let StoredZone { keys, settings, .. } = stored;
    if !stored.signs() || keys.other_signers(settings).is_empty() {
        return Vec::new();
    }
    let zone = &settings.name;
    let plan = keys.plan();
    let give = format!("Have it publish the keys that `zoneherald key dnskey {zone}` prints.")
        + &keys.deadline_warning(settings);
    let take = format!(
        "Get its DNSKEY records from its operator, and run `zoneherald key foreign add {zone} FILE`."
    );
    // Until the name servers move, only one of two operators is asked by resolvers.
    let are_both_live = stored.was_signed()
        && keys.foreign().change.is_none_or(|change| change.step >= ChangeStep::NameServers);
    let kind = |signs: bool, otherwise| match signs && are_both_live {
        true => FindingKind::SIGNERS_DISAGREE,
        false => otherwise,
    };

    let mut findings = Vec::new();
    let shared = keys.keys_to_share();
    let mut signing = shared.clone();
    signing.retain(|key| plan.data_signers().any(|signer| signer.tag == key_tag(key)));
    for (ours, signs) in [(signing, true), (shared, false)] {
        if let DsVerdict::No(cause) = answers.publish(&ours) {
            let cause = if signs { format!("{cause}, which signs") } else { cause };
            findings.push(Finding::new(kind(signs, FindingKind::SIGNER_LACKS_KEY), cause, &give));
            break;
        }
    }
    for signs in [true, false] {
        let verdict = answers.all(|apex| {
            let is_signer =
                |key: &Vec<u8>| apex.info.soa_signers.iter().any(|id| id.tag == key_tag(key));
            let missing = keys.missing_from(apex).find(|key| is_signer(key) == signs)?;
            let verb = if signs { "signs with" } else { "publishes" };
            Some(format!("{verb} {}, which we lack", key_name(missing)))
        });
        if let DsVerdict::No(cause) = verdict {
            findings.push(Finding::new(
                kind(signs, FindingKind::FOREIGN_KEY_MISSING),
                cause,
                &take,
            ));
            break;
        }
    }
    match answers.all(|apex| {
        let omitted = plan.at_parent.iter().find(|ksk| apex.omits_from_cds(zone, ksk))?;
        Some(format!("leaves our {} out of its CDS or CDNSKEY records", key_name(omitted)))
    }) {
        DsVerdict::Yes => {}
        DsVerdict::No(cause) => findings.push(Finding::new(
            FindingKind::SIGNER_CDS_DIFFERS,
            cause,
            format!(
                "A parent that follows them would drop our DS. Have it publish none, or the DS set \
                 that `zoneherald key ds {zone}` prints."
            ),
        )),
        DsVerdict::Unknown(cause) => findings.push(Finding::new(
            FindingKind::SIGNER_UNREACHABLE,
            cause,
            "A new ZSK does not sign meanwhile, and all else goes on. Check the address in \
             `other_signers`, and that it can be reached by TCP.",
        )),
    }
    findings
}
