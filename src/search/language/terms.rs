//! Translates each term into a [`DomainQuery`], and into the words that say what it searches for.

use super::dates;
use super::fields::{QueryFieldKind, TermTarget};
use super::reading::ParsedTerm;
use super::tokens::{QueryTerm, TermOperator, quoted};
use crate::registry::{EppStatus, Name};
use crate::search::countries;
use crate::search::field::{EntityField, FieldMatch};
use crate::search::pattern::TextPattern;
use crate::search::phone::{self, PhoneNumber};
use crate::search::query::DomainQuery;
use crate::search::shape::{DomainFinder, ValueShape};
use crate::search::words::{WordMatch, WordScope};
use crate::web::Message;

/// Checks that a term's role, field, operator and value go together, and translates it.
pub fn parse(term: &QueryTerm, finder: &dyn DomainFinder) -> Result<ParsedTerm, Message> {
    let value = term.value.trim();
    let value = if term.is_quoted { value } else { value.trim_end_matches([',', ';']) };
    let shape = ValueShape::of(value);
    let target = TermTarget::parse(match (term.field.as_str(), &shape) {
        ("", ValueShape::Email(_)) => "email",
        ("", ValueShape::Phone) => "phone",
        ("", ValueShape::Network(_)) => "ip",
        ("", ValueShape::Text) if is_like_contact_data(value) => "any",
        (field, _) => field,
    })?;
    let is_comparison = !matches!(term.operator, TermOperator::Matches | TermOperator::Equals);
    if is_comparison && !matches!(target.field.kind, QueryFieldKind::Date(_)) {
        return Err(Message::new("search-error-comparison").with("field", target.field.name));
    }
    let reader = TermReader { term, target, value, shape, finder };
    let mut parsed = match target.field.kind {
        QueryFieldKind::Domain => reader.domain(),
        QueryFieldKind::Any => reader.any_field(),
        QueryFieldKind::Text(field) => reader.contact_text(field),
        QueryFieldKind::Email => reader.email(),
        QueryFieldKind::Address => reader.address(),
        QueryFieldKind::PostalCode => reader.postal_code(),
        QueryFieldKind::Country => reader.country(),
        QueryFieldKind::Phone => reader.phone(),
        QueryFieldKind::Exact(field) => reader.exactly(field, value),
        QueryFieldKind::Registrar => reader.registrar(),
        QueryFieldKind::NameServer => reader.name_server(),
        QueryFieldKind::Ip => reader.ip(),
        QueryFieldKind::Status => reader.status(),
        QueryFieldKind::Date(field) => dates::parse_time_range(term.operator, value)
            .map(|range| reader.finish(dates::describe(&range), DomainQuery::Date(field, range))),
    }?;
    if reader.may_be_in_another_field() {
        parsed.wider_query = Some(format!("any:{}", quoted(value)));
    }
    Ok(parsed)
}

/// Returns whether a bare value has a form that a domain name cannot have, or that a phone number has.
fn is_like_contact_data(value: &str) -> bool {
    value.contains(char::is_whitespace) || value.contains(['\'', '’']) || phone::is_number(value)
}

/// Returns a message that has a value.
fn saying(id: &'static str, value: &str) -> Message {
    Message::new(id).with("value", value)
}

/// One term that is being translated. It has a method for each kind of field.
struct TermReader<'a> {
    term: &'a QueryTerm,
    target: TermTarget,
    /// The term's value, without the punctuation after it.
    value: &'a str,
    shape: ValueShape,
    finder: &'a dyn DomainFinder,
}

/// The patterns that one text must all match, and the words for them.
struct TextCondition {
    patterns: Vec<TextPattern>,
    condition: Message,
}

impl TextCondition {
    /// Returns the condition on one field of a contact or a registrar.
    fn on(&self, field: EntityField) -> FieldMatch {
        FieldMatch(self.patterns.iter().map(|pattern| (field, pattern.clone())).collect())
    }
}

impl TermReader<'_> {
    fn is_exact(&self) -> bool {
        self.term.operator == TermOperator::Equals
    }

    /// Returns whether the officer may have put the value into the wrong field, or into none.
    fn may_be_in_another_field(&self) -> bool {
        use QueryFieldKind::{Address, Domain, Exact, NameServer, Text};
        let is_of_text = matches!(self.shape, ValueShape::Text | ValueShape::Name(_));
        let kind = self.target.field.kind;
        is_of_text && matches!(kind, Domain | Text(_) | Address | Exact(_) | NameServer)
    }

    fn finish(&self, condition: Message, query: DomainQuery) -> ParsedTerm {
        ParsedTerm { target: self.target, query, condition, hint: None, wider_query: None, cost: 1 }
    }

    fn finish_text(&self, text: TextCondition, query: DomainQuery) -> ParsedTerm {
        let hint = (text.patterns.len() > 1).then(|| Message::new("search-hint-words"));
        ParsedTerm { cost: text.patterns.len(), hint, ..self.finish(text.condition, query) }
    }

    fn non_blank(&self, pattern: TextPattern) -> Result<TextPattern, Message> {
        if pattern.is_blank() {
            return Err(Message::new("search-error-no-value").with("field", self.target.field.name));
        }
        Ok(pattern)
    }

    fn by_contact(&self, field: EntityField, pattern: TextPattern) -> DomainQuery {
        DomainQuery::Contact(self.target.roles(), FieldMatch::of(field, pattern))
    }

    /// Reads a value as one piece: the whole field, a pattern, or a part of the field.
    fn phrase(&self, field: EntityField, value: &str) -> Result<TextCondition, Message> {
        let (id, pattern) = match (self.is_exact(), value.contains('*')) {
            (true, _) => ("search-reads-is", field.equal_to(value)),
            (false, true) => ("search-reads-pattern", field.partial(value)),
            (false, false) => ("search-reads-contains", field.partial(value)),
        };
        Ok(TextCondition { patterns: vec![self.non_blank(pattern)?], condition: saying(id, value) })
    }

    /// Reads the value as words that may come in any order, so that `John Smith` finds
    /// `Smith, John A.`. Quotation marks, `=` and `*` make it a phrase.
    fn words(&self) -> Result<TextCondition, Message> {
        let words: Vec<_> = (self.value.split([' ', ',']))
            .map(|word| word.trim_matches(|character: char| !character.is_alphanumeric()))
            .filter(|word| !["", "and"].contains(word))
            .collect();
        let keeps_order = self.term.is_quoted && self.target.field.kind != QueryFieldKind::Any;
        if keeps_order || self.is_exact() || self.value.contains('*') || words.len() < 2 {
            return self.phrase(EntityField::Name, self.value);
        }
        Ok(TextCondition {
            patterns: words.iter().map(|word| TextPattern::partial(word)).collect(),
            condition: saying("search-reads-words", &words.join(" ")),
        })
    }

    /// Returns the search for the value's whole words in one contact, if it has several.
    fn whole_words(&self, scope: WordScope) -> Option<DomainQuery> {
        let words = WordMatch::new(self.value, scope).filter(WordMatch::has_several_words)?;
        let is_literal = self.is_exact() || self.value.contains('*');
        (!is_literal).then(|| DomainQuery::ContactWords(self.target.roles(), words))
    }

    fn domain(&self) -> Result<ParsedTerm, Message> {
        let readable = |name: &Name| name.as_ref().unicode().unwrap_or_else(|| name.to_string());
        let foreign = |name: &Name| saying("search-hint-foreign", &readable(name));
        if let ValueShape::Link(host) = &self.shape {
            let domain = self.finder.domain_of(host.as_ref());
            let hint = domain.is_none().then(|| foreign(host));
            let domain = domain.unwrap_or_else(|| host.clone());
            let condition = saying("search-reads-link", &readable(&domain));
            return Ok(ParsedTerm {
                hint,
                ..self.finish(condition, DomainQuery::ExactName(domain))
            });
        }
        // A final dot ends a whole name; in part of one it can only end a label.
        let whole =
            self.value.strip_suffix('.').filter(|rest| self.is_exact() || rest.contains('.'));
        let text = self.phrase(EntityField::Name, whole.unwrap_or(self.value))?;
        let query = DomainQuery::All(text.patterns.into_iter().map(DomainQuery::Name).collect());
        let ValueShape::Name(host) = &self.shape else {
            return Ok(self.finish(text.condition, query));
        };
        Ok(match self.finder.domain_of(host.as_ref()) {
            None => ParsedTerm { hint: Some(foreign(host)), ..self.finish(text.condition, query) },
            Some(domain) if domain == *host => self.finish(text.condition, query),
            Some(domain) if self.is_exact() => self.finish(
                saying("search-reads-is", &readable(&domain)),
                DomainQuery::ExactName(domain),
            ),
            Some(domain) => self.finish(
                saying("search-reads-host", self.value).with("domain", readable(&domain)),
                DomainQuery::Any(vec![query, DomainQuery::ExactName(domain)]),
            ),
        })
    }

    fn any_field(&self) -> Result<ParsedTerm, Message> {
        use EntityField::{Address, Email, EnterpriseId, Handle, Name, Organization, PostalCode};
        let text = self.words()?;
        let in_name = text.patterns.iter().cloned().map(DomainQuery::Name).collect();
        let mut places = vec![DomainQuery::All(in_name)];
        let in_contact = |field| DomainQuery::Contact(self.target.roles(), text.on(field));
        places.extend([Name, Organization, Email].map(in_contact));
        places.extend(self.whole_words(WordScope::NameAndAddress));
        if text.patterns.len() == 1 {
            places.push(in_contact(Address));
            places.push(DomainQuery::NameServer(TextPattern::wildcard(self.value)));
            let is_whole_field =
                |field: EntityField| self.by_contact(field, field.equal_to(self.value));
            places.extend([Handle, EnterpriseId, PostalCode].map(is_whole_field));
        }
        places.extend(self.in_named_country());
        if phone::is_number(self.value) {
            places.push(self.by_phone(&PhoneNumber::new(self.value)));
            places.extend(self.by_phone_read_otherwise());
        }
        Ok(self.finish_text(text, DomainQuery::Any(places)))
    }

    fn contact_text(&self, field: EntityField) -> Result<ParsedTerm, Message> {
        let text = self.words()?;
        let query = DomainQuery::Contact(self.target.roles(), text.on(field));
        Ok(self.finish_text(text, query))
    }

    fn contact_phrase(&self, field: EntityField, value: &str) -> Result<ParsedTerm, Message> {
        let text = self.phrase(field, value)?;
        let query = DomainQuery::Contact(self.target.roles(), text.on(field));
        Ok(self.finish_text(text, query))
    }

    fn exactly(&self, field: EntityField, value: &str) -> Result<ParsedTerm, Message> {
        let query = self.by_contact(field, self.non_blank(field.equal_to(value))?);
        Ok(self.finish(saying("search-reads-is", value), query))
    }

    fn email(&self) -> Result<ParsedTerm, Message> {
        let address = match &self.shape {
            ValueShape::Email(plain) if !self.term.is_quoted => plain,
            _ => return self.contact_phrase(EntityField::Email, self.value),
        };
        // A whole host may be stored in either form, and may be followed by a sentence's full stop.
        let Some((local, host)) = address.rsplit_once('@') else {
            return self.contact_phrase(EntityField::Email, address);
        };
        let Some(name) = Name::parse(host).ok().filter(|name| name.as_str().contains('.')) else {
            return self.contact_phrase(EntityField::Email, address);
        };
        let at = |host: &str| self.contact_phrase(EntityField::Email, &format!("{local}@{host}"));
        let Some(unicode) = name.as_ref().unicode() else { return at(name.as_str()) };
        Ok(at(&unicode)?.or(at(name.as_str())?.query))
    }

    fn address(&self) -> Result<ParsedTerm, Message> {
        let mut parsed = self.contact_phrase(EntityField::Address, self.value)?;
        if let Some(across_parts) = self.whole_words(WordScope::Address) {
            parsed.condition = saying("search-reads-words", self.value);
            parsed.hint = Some(Message::new("search-hint-words"));
            parsed = parsed.or(across_parts);
        }
        Ok(self.in_named_country().into_iter().fold(parsed, ParsedTerm::or))
    }

    /// Returns the search for a country's code, if the value is the name of one.
    fn in_named_country(&self) -> Option<DomainQuery> {
        let code = countries::code_of_name(self.value).filter(|_| !self.is_exact())?;
        Some(self.by_contact(EntityField::Country, EntityField::Country.equal_to(code)))
    }

    fn postal_code(&self) -> Result<ParsedTerm, Message> {
        // Letters from abroad put the country before the code, as in CH-8001.
        let code = match self.value.split_once('-') {
            Some((country, code)) if !self.is_exact() && country.len() <= 2 => {
                Some(code).filter(|_| country.chars().all(char::is_alphabetic))
            }
            _ => None,
        };
        self.contact_phrase(EntityField::PostalCode, code.unwrap_or(self.value))
    }

    fn country(&self) -> Result<ParsedTerm, Message> {
        let as_typed = self.contact_phrase(EntityField::Country, self.value)?;
        let Some(code) = countries::code_of(self.value) else {
            let hint = Some(Message::new("search-hint-country")).filter(|_| self.value.len() > 2);
            return Ok(ParsedTerm { hint, ..as_typed });
        };
        let by_code = self.exactly(EntityField::Country, code)?;
        let condition = saying("search-reads-country", self.value).with("code", code);
        Ok(self.finish(condition, DomainQuery::Any(vec![by_code.query, as_typed.query])))
    }

    fn phone(&self) -> Result<ParsedTerm, Message> {
        if self.is_exact() || self.value.contains('*') {
            return self.contact_phrase(EntityField::Phone, self.value);
        }
        let number = PhoneNumber::new(self.value);
        let id = match number {
            PhoneNumber::Whole(_) => "search-reads-phone",
            PhoneNumber::National(_) => "search-reads-national-phone",
        };
        let query = self.by_contact(EntityField::Phone, self.non_blank(number.pattern())?);
        let parsed = self.finish(saying(id, number.digits()), query);
        Ok(self.by_phone_read_otherwise().into_iter().fold(parsed, ParsedTerm::or))
    }

    fn by_phone(&self, number: &PhoneNumber) -> DomainQuery {
        self.by_contact(EntityField::Phone, number.pattern())
    }

    /// Returns the search for the other number that the value may stand for, if there is one.
    fn by_phone_read_otherwise(&self) -> Option<DomainQuery> {
        let other = phone::without_trunk_prefix(self.value);
        Some(self.by_phone(&other.or_else(|| phone::without_exit_code(self.value))?))
    }

    fn registrar(&self) -> Result<ParsedTerm, Message> {
        let whole = self.non_blank(EntityField::Name.equal_to(self.value))?;
        let by_handle = DomainQuery::Registrar(FieldMatch::of(EntityField::Handle, whole.clone()));
        // A number is an IANA ID, and must not find the registrars that have it in their names.
        let text = match self.value.contains(char::is_alphabetic) {
            true => self.words()?,
            false => TextCondition {
                patterns: vec![whole],
                condition: saying("search-reads-is", self.value),
            },
        };
        let by_name = DomainQuery::Registrar(text.on(EntityField::Name));
        Ok(self.finish_text(text, DomainQuery::Any(vec![by_handle, by_name])))
    }

    fn name_server(&self) -> Result<ParsedTerm, Message> {
        let name = match &self.shape {
            ValueShape::Link(host) => host.as_str(),
            _ => self.value.trim_end_matches('.'),
        };
        let query = DomainQuery::NameServer(self.non_blank(TextPattern::wildcard(name))?);
        if name.contains('*') {
            return Ok(self.finish(saying("search-reads-pattern", name), query));
        }
        let hint = Some(saying("search-hint-name-server", name));
        Ok(ParsedTerm { hint, ..self.finish(saying("search-reads-is", name), query) })
    }

    fn ip(&self) -> Result<ParsedTerm, Message> {
        let ValueShape::Network(network) = self.shape else {
            return Err(saying("search-error-ip", self.value));
        };
        let condition = match network.prefix_len() == network.max_prefix_len() {
            true => saying("search-reads-is", &network.addr().to_string()),
            false => saying("search-reads-network", &network.to_string()),
        };
        let hint = Some(Message::new("search-hint-ip"));
        Ok(ParsedTerm { hint, ..self.finish(condition, DomainQuery::Address(network)) })
    }

    fn status(&self) -> Result<ParsedTerm, Message> {
        let status = EppStatus::parse(self.value);
        let status = status.ok_or_else(|| saying("search-error-status", self.value))?;
        Ok(self.finish(saying("search-reads-is", status.epp()), DomainQuery::Status(status)))
    }
}
