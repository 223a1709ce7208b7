//! Reads the request form into a [`DisclosureApplication`], or says what is wrong with each field.
//!
//! It asks the policy which zones there are, and never whether a name is registered.

use std::collections::BTreeMap;

use crate::policy::Policy;
use crate::registry::{ContactRole, DisclosureField, PastedText, clean};
use crate::state::disclosure::{DisclosureApplication, DisclosureScope, Requester, RequesterKind};
use crate::web::FormFields;

/// The most characters in a field of one line.
pub(super) const LONGEST_LINE: usize = 300;
/// The most characters in a text of several lines. Two such texts in any script fit a request's
/// body, with the other fields.
pub(super) const LONGEST_TEXT: usize = 2500;

const REQUIRED: &str = "disclosure-problem-required";

/// The ID of a message for each field that must be corrected, by the field's name.
pub(super) type FormProblems = BTreeMap<&'static str, &'static str>;

/// Reads the fields one by one, and notes each problem.
struct FormReader<'a> {
    fields: &'a FormFields,
    problems: FormProblems,
}

/// Reads the whole form.
pub(super) fn read_application(
    fields: &FormFields,
    policy: &Policy,
) -> Result<DisclosureApplication, FormProblems> {
    let mut form = FormReader { fields, problems: FormProblems::new() };
    let pasted = PastedText::read(&form.line("domain", true));
    let domain = pasted.host_without_www();
    let domain = domain.and_then(|name| Some((name, &policy.zone_above(name)?.name)));
    form.require("domain", domain.is_some(), "disclosure-problem-domain");
    let scope = read_scope(fields);
    form.require("role", !scope.roles.is_empty(), "disclosure-problem-choose");
    form.require("field", !scope.fields.is_empty(), "disclosure-problem-choose");

    let kind = RequesterKind::ALL.into_iter().find(|kind| kind.word() == fields.get("kind"));
    form.require("kind", kind.is_some(), REQUIRED);
    let name = form.line("name", true);
    let is_for_organization = kind.is_some_and(|kind| kind != RequesterKind::Individual);
    let organization = form.line("organization", is_for_organization);
    let represents = form.line("represents", false);
    let address = form.line("address", true);
    let email = form.line("email", true).parse().ok();
    form.require("email", email.is_some(), "disclosure-problem-email");
    let phone = form.line("phone", false);

    let legal_basis = form.line("legal_basis", true);
    let grounds = form.text("grounds", true);
    let urgency = form.text("urgency", form.is_ticked("urgent"));
    form.require(
        "urgent",
        urgency.is_empty() || form.is_ticked("urgent"),
        "disclosure-problem-urgent",
    );
    for affirmation in ["good_faith", "lawful_use"] {
        form.require(affirmation, form.is_ticked(affirmation), "disclosure-problem-affirm");
    }

    match (domain, kind, email) {
        (Some((domain, zone)), Some(kind), Some(email)) if form.problems.is_empty() => {
            Ok(DisclosureApplication {
                domain: domain.to_name(),
                zone: zone.clone(),
                scope,
                requester: Requester {
                    kind,
                    name,
                    organization,
                    represents,
                    address,
                    email,
                    phone,
                },
                legal_basis,
                grounds,
                urgency: form.is_ticked("urgent").then_some(urgency),
                asks_for_secrecy: form.is_ticked("secrecy"),
            })
        }
        _ => Err(form.problems),
    }
}

/// Returns the roles and the fields that are ticked.
pub(super) fn read_scope(fields: &FormFields) -> DisclosureScope {
    let is_ticked = |name, word| fields.all(name).iter().any(|value| value == word);
    let roles = ContactRole::ALL.into_iter().filter(|role| is_ticked("role", role.word()));
    let fields = DisclosureField::ALL.into_iter().filter(|field| is_ticked("field", field.word()));
    DisclosureScope { roles: roles.collect(), fields: fields.collect() }
}

/// Cleans a text of several lines, so that line feeds are its only control characters.
pub(super) fn paragraphs(text: &str) -> String {
    text.lines().map(clean).collect::<Vec<_>>().join("\n").trim().into()
}

impl FormReader<'_> {
    /// Notes the field's first problem.
    fn require(&mut self, name: &'static str, holds: bool, problem: &'static str) {
        if !holds {
            self.problems.entry(name).or_insert(problem);
        }
    }

    fn is_ticked(&self, name: &str) -> bool {
        !self.fields.get(name).is_empty()
    }

    fn line(&mut self, name: &'static str, is_required: bool) -> String {
        let line = clean(&self.fields.get(name)).into_owned();
        self.checked(name, line, is_required, LONGEST_LINE)
    }

    fn text(&mut self, name: &'static str, is_required: bool) -> String {
        let text = paragraphs(&self.fields.get(name));
        self.checked(name, text, is_required, LONGEST_TEXT)
    }

    fn checked(
        &mut self,
        name: &'static str,
        text: String,
        is_required: bool,
        most: usize,
    ) -> String {
        self.require(name, !is_required || !text.is_empty(), REQUIRED);
        self.require(name, text.chars().count() <= most, "disclosure-error-too-long");
        text
    }
}
