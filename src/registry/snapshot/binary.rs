//! A snapshot's objects in binary form, as a checkpoint stores them. The encoding is Borsh.
//!
//! Objects are stored as they are packed in memory, so reading them cleans and sorts nothing. Any
//! change to a type that derives `BorshSerialize` changes the checkpoint's format, and a test here
//! notices that. The indexes are not stored.

use std::io::{self, Read, Write};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;

use super::{InsertBatch, Snapshot, roid_hash, store};
use crate::registry::contact::Contact;
use crate::registry::domain::{Domain, NameServerSet};
use crate::registry::host::Host;
use crate::registry::name::Name;
use crate::registry::registrar::Registrar;
use crate::registry::table::{Keyed, ObjectDifference, ObjectTable};
use crate::registry::time::Timestamp;
use crate::registry::trie::hash;

/// The error for bytes that are no snapshot.
pub(in crate::registry) fn invalid_data(what: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

impl Snapshot {
    /// Writes its times and all its objects.
    pub fn write_to(&self, out: &mut impl Write) -> io::Result<()> {
        (self.as_of, self.read_at).serialize(out)?;
        self.write_domains(out)?;
        write_table(&self.contacts, out)?;
        write_table(&self.hosts, out)?;
        Vec::from_iter(self.registrars.values()).serialize(out)?;
        write_table(&self.reserved, out)?;
        write_table(&self.applications, out)?;
        write_table(&self.announcements, out)?;
        write_table(&self.sets, out)
    }

    /// Reads what [`Self::write_to`] wrote.
    pub fn read_from(input: &mut impl Read) -> io::Result<Self> {
        let (as_of, read_at) = BorshDeserialize::deserialize_reader(input)?;
        let mut snapshot = Self { read_at, ..Self::empty(as_of) };
        let mut batch =
            InsertBatch { domains: snapshot.read_domains(input)?, ..Default::default() };
        for contact in Vec::<Contact>::deserialize_reader(input)? {
            batch.contacts_by_roid.extend(roid_hash(&contact).map(|hash| (hash, contact.clone())));
            batch.contacts.push((hash(contact.id()), contact));
        }
        snapshot.insert_batch(batch);
        for host in Vec::<Arc<Host>>::deserialize_reader(input)? {
            snapshot.set_host(host.key(), Some(&host));
        }
        for registrar in Vec::<Arc<Registrar>>::deserialize_reader(input)? {
            snapshot.registrars.insert(registrar.id.clone(), registrar);
        }
        read_table(&mut snapshot.reserved, input)?;
        read_table(&mut snapshot.applications, input)?;
        read_table(&mut snapshot.announcements, input)?;
        read_table(&mut snapshot.sets, input)?;
        Ok(snapshot)
    }

    /// Writes each set of name servers once, followed by the domains that share it.
    fn write_domains(&self, out: &mut impl Write) -> io::Result<()> {
        let mut by_set: HashMap<_, Vec<&Domain>> = HashMap::default();
        for domain in self.domains.iter() {
            by_set.entry(Arc::as_ptr(domain.name_server_set())).or_default().push(domain);
        }
        write_count(by_set.len(), out)?;
        for domains in by_set.into_values() {
            domains[0].name_servers().serialize(out)?;
            write_count(domains.len(), out)?;
            domains.iter().try_for_each(|domain| domain.write_to(out))?;
        }
        Ok(())
    }

    /// Reads the domains, and returns each with its hash. They are yet to enter their table.
    fn read_domains(&mut self, input: &mut impl Read) -> io::Result<Vec<(u64, Domain)>> {
        let mut domains = Vec::new();
        for _ in 0..u32::deserialize_reader(input)? {
            let set = NameServerSet::deserialize_reader(input)?;
            let uses = u32::deserialize_reader(input)?;
            for _ in 0..uses {
                let domain = Domain::read_from(input, set.clone())?;
                if !domain.variants().is_empty() {
                    self.index_variants(ObjectDifference { old: None, new: Some(&domain) });
                }
                domains.push((hash(domain.key()), domain));
            }
            self.name_server_sets.insert(set, uses);
        }
        Ok(domains)
    }
}

fn write_count(count: usize, out: &mut impl Write) -> io::Result<()> {
    u32::try_from(count).map_err(io::Error::other)?.serialize(out)
}

/// Writes a table in the form of a `Vec`.
fn write_table<T: Keyed + BorshSerialize>(
    table: &ObjectTable<T>,
    out: &mut impl Write,
) -> io::Result<()> {
    write_count(table.len(), out)?;
    table.iter().try_for_each(|object| object.serialize(out))
}

/// Reads a table that has no index.
fn read_table<T: Keyed + BorshDeserialize>(
    table: &mut ObjectTable<T>,
    input: &mut impl Read,
) -> io::Result<()> {
    for object in Vec::<T>::deserialize_reader(input)? {
        store(table, &object);
    }
    Ok(())
}

impl BorshSerialize for Timestamp {
    fn serialize<W: Write>(&self, out: &mut W) -> io::Result<()> {
        self.micros().serialize(out)
    }
}

impl BorshDeserialize for Timestamp {
    fn deserialize_reader<R: Read>(input: &mut R) -> io::Result<Self> {
        i64::deserialize_reader(input).map(Self::from_micros)
    }
}

impl BorshSerialize for Name {
    fn serialize<W: Write>(&self, out: &mut W) -> io::Result<()> {
        self.as_str().serialize(out)
    }
}

impl BorshDeserialize for Name {
    fn deserialize_reader<R: Read>(input: &mut R) -> io::Result<Self> {
        match String::deserialize_reader(input)?.as_str() {
            "" => Ok(Self::root()),
            text => Self::parse(text).map_err(|_| invalid_data("a name is not valid")),
        }
    }
}

#[cfg(test)]
mod tests;
