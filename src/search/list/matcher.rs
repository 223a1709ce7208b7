//! Finds the entries of a list that an object matches, at a cost that does not grow with the list.

use std::borrow::Borrow;
use std::collections::BTreeSet;
use std::hash::Hash;
use std::net::IpAddr;

use foldhash::HashMap;
use ipnet::IpNet;
use smallvec::SmallVec;

use super::entries::{EntryKind, ListEntry};
use crate::policy::ShownApplication;
use crate::registry::{ContactText, NameRef};
use crate::search::field::{EntityField, shown_text};
use crate::search::pattern::folded;
use crate::search::phone::{self, PhoneNumber, SHORTEST_NATIONAL};
use crate::search::words::{ContactWords, WordScope};

/// Positions in a list's entries.
pub type EntryNumbers = SmallVec<[usize; 2]>;

/// The entries of one kind, by the value that they are compared with.
struct EntriesByKey<K>(HashMap<K, EntryNumbers>);

impl<K> Default for EntriesByKey<K> {
    fn default() -> Self {
        Self(HashMap::default())
    }
}

impl<K: Eq + Hash> EntriesByKey<K> {
    fn add(&mut self, key: K, number: usize) {
        self.0.entry(key).or_default().push(number);
    }

    fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> &[usize]
    where
        K: Borrow<Q>,
    {
        self.0.get(key).map_or(&[], SmallVec::as_slice)
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// The entries of a list, hashed.
#[derive(Default)]
pub struct ListMatcher<'a> {
    entries: &'a [ListEntry],
    domains: EntriesByKey<&'a str>,
    name_servers: EntriesByKey<&'a str>,
    emails: EntriesByKey<&'a str>,
    whole_phones: EntriesByKey<&'a str>,
    national_phones: EntriesByKey<&'a str>,
    networks: EntriesByKey<IpNet>,
    /// The prefix lengths that occur in `networks`.
    prefix_lengths: BTreeSet<u8>,
    /// Each entry of words, under a word that every contact which matches it has.
    words: EntriesByKey<String>,
}

impl<'a> ListMatcher<'a> {
    /// Hashes the entries.
    pub fn new(entries: &'a [ListEntry]) -> Self {
        let mut frequency: HashMap<&str, usize> = HashMap::default();
        for entry in entries {
            if let EntryKind::Words(words) = &entry.kind {
                for word in words.certain_words() {
                    *frequency.entry(word).or_default() += 1;
                }
            }
        }
        let mut matcher = Self { entries, ..Self::default() };
        for (number, entry) in entries.iter().enumerate() {
            match &entry.kind {
                EntryKind::Domain(name) => matcher.domains.add(name.as_str(), number),
                EntryKind::NameServer(name) => matcher.name_servers.add(name.as_str(), number),
                EntryKind::Email(address) => matcher.emails.add(address, number),
                EntryKind::Phone(PhoneNumber::Whole(digits)) => {
                    matcher.whole_phones.add(digits, number);
                }
                EntryKind::Phone(PhoneNumber::National(digits)) => {
                    matcher.national_phones.add(digits, number);
                }
                EntryKind::Network(network) => {
                    matcher.networks.add(*network, number);
                    matcher.prefix_lengths.insert(network.prefix_len());
                }
                // The rarest word leaves the fewest entries to compare with each contact.
                EntryKind::Words(words) => {
                    match words.certain_words().min_by_key(|word| frequency.get(word)) {
                        Some(rarest) => matcher.words.add(rarest.into(), number),
                        None => words.openings().for_each(|key| matcher.words.add(key, number)),
                    }
                }
            }
        }
        matcher
    }

    /// Returns the number of entries.
    pub fn entry_count(&self) -> usize {
        self.entries.len()
    }

    /// Returns whether any entry can match a contact.
    pub fn concerns_contacts(&self) -> bool {
        let has_no_phones = self.whole_phones.is_empty() && self.national_phones.is_empty();
        !(self.emails.is_empty() && has_no_phones && self.words.is_empty())
    }

    /// Returns whether any entry can match an IP address.
    pub fn concerns_addresses(&self) -> bool {
        !self.networks.is_empty()
    }

    /// Returns the entries that name this domain.
    pub fn of_domain(&self, name: NameRef<'_>) -> &[usize] {
        self.domains.get(name.as_str())
    }

    /// Returns the entries that name this name server.
    pub fn of_name_server(&self, name: NameRef<'_>) -> &[usize] {
        self.name_servers.get(name.as_str())
    }

    /// Iterates over the entries whose network holds this address.
    pub fn of_address(&self, address: IpAddr) -> impl Iterator<Item = usize> {
        let networks =
            self.prefix_lengths.iter().filter_map(move |&length| IpNet::new(address, length).ok());
        networks.flat_map(|network| self.networks.get(&network.trunc())).copied()
    }

    /// Returns the entries that a contact matches, some perhaps twice.
    pub fn of_contact(&self, contact: &ContactText<'_>) -> EntryNumbers {
        let mut numbers = EntryNumbers::new();
        if !self.emails.is_empty() {
            let address = folded(contact.email);
            numbers.extend_from_slice(self.emails.get(address.as_str()));
            if let Some(at_sign) = address.rfind('@') {
                numbers.extend_from_slice(self.emails.get(&address[at_sign..]));
            }
        }
        if !(self.whole_phones.is_empty() && self.national_phones.is_empty()) {
            for number in EntityField::Phone.values(contact) {
                let mut digits = String::new();
                phone::fold(number, &mut digits);
                numbers.extend_from_slice(self.whole_phones.get(digits.as_str()));
                for start in 0..=digits.len().saturating_sub(SHORTEST_NATIONAL) {
                    numbers.extend_from_slice(self.national_phones.get(&digits[start..]));
                }
            }
        }
        if !self.words.is_empty() {
            let own = ContactWords::new(contact, WordScope::NameAndAddress);
            let candidates = own.iter().flat_map(|word| self.words.get(word)).copied();
            numbers.extend(candidates.filter(|&number| {
                matches!(&self.entries[number].kind, EntryKind::Words(words) if words.matches(&own))
            }));
        }
        numbers
    }

    /// Returns the entries that an application matches by its name or its applicant, each once.
    pub fn of_application(&self, application: &ShownApplication<'_>) -> EntryNumbers {
        let mut numbers = EntryNumbers::from_slice(self.of_domain(application.name));
        if let Some(applicant) = &application.applicant {
            numbers.extend(self.of_contact(&shown_text(applicant)));
        }
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}
