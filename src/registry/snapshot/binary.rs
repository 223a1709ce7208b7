//! A snapshot's objects in binary form, as a checkpoint stores them. The encoding is Borsh.
//!
//! Objects are stored as they are packed in memory, so reading them cleans and sorts nothing. Any
//! change to a type that derives `BorshSerialize` changes the checkpoint's format, and a test here
//! notices that. The indexes are not stored. Domains and contacts are stored in blocks, which are
//! decoded on all cores.

use std::io::{self, Read, Write};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use rayon::prelude::*;

use super::{InsertBatch, Snapshot, roid_hash, store};
use crate::registry::contact::Contact;
use crate::registry::domain::{Domain, NameServerSet};
use crate::registry::host::Host;
use crate::registry::name::Name;
use crate::registry::registrar::Registrar;
use crate::registry::table::{Keyed, ObjectDifference, ObjectTable};
use crate::registry::time::Timestamp;
use crate::registry::trie::hash;

/// The size from which a block takes no more objects.
const BLOCK_SIZE: usize = 128 << 10;
/// How many blocks are held in memory and decoded side by side.
const BLOCKS_AT_ONCE: usize = 64;

/// The error for bytes that are no snapshot.
pub(in crate::registry) fn invalid_data(what: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

impl Snapshot {
    /// Writes its times and all its objects.
    pub fn write_to(&self, out: &mut impl Write) -> io::Result<()> {
        (self.as_of, self.read_at).serialize(out)?;
        self.write_domains(out)?;
        write_blocks(&self.contacts, out, Contact::write_to)?;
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
        let domains = snapshot.read_domains(input)?;
        let contacts = read_blocks(input, Contact::read_from)?;
        let contacts_by_roid = (contacts.par_iter())
            .filter_map(|(_, contact)| Some((roid_hash(contact)?, contact.clone())))
            .collect();
        snapshot.insert_batch(InsertBatch { domains, contacts, contacts_by_roid });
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

    /// Writes each set of name servers once, and then each domain with the number of its set.
    fn write_domains(&self, out: &mut impl Write) -> io::Result<()> {
        let sets = Vec::from_iter(&self.name_server_sets);
        sets.serialize(out)?;
        let numbers: HashMap<_, u32> =
            sets.iter().map(|(set, _)| Arc::as_ptr(set)).zip(0..).collect();
        write_blocks(&self.domains, out, |domain, block| {
            let number = numbers.get(&Arc::as_ptr(domain.name_server_set()));
            let number = number.ok_or_else(|| invalid_data("a set of name servers is missing"))?;
            number.serialize(block)?;
            domain.write_to(block)
        })
    }

    /// Reads the domains, and returns each with its hash. They are yet to enter their table.
    fn read_domains(&mut self, input: &mut impl Read) -> io::Result<Vec<(u64, Domain)>> {
        let sets = Vec::<(NameServerSet, u32)>::deserialize_reader(input)?;
        let domains = read_blocks(input, |block| {
            let listed = sets.get(u32::deserialize(block)? as usize);
            let (set, _) =
                listed.ok_or_else(|| invalid_data("a set of name servers is missing"))?;
            Domain::read_from(block, set.clone())
        })?;
        self.name_server_sets.extend(sets);
        for (_, domain) in domains.iter().filter(|(_, domain)| !domain.variants().is_empty()) {
            self.index_variants(ObjectDifference { old: None, new: Some(domain) });
        }
        Ok(domains)
    }
}

/// Writes a table as blocks, each of which is a `Vec<u8>` of whole objects. An empty block ends it.
fn write_blocks<T: Keyed>(
    table: &ObjectTable<T>,
    out: &mut impl Write,
    write: impl Fn(&T, &mut Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    let mut objects = table.iter();
    let mut block = Vec::new();
    loop {
        block.clear();
        while block.len() < BLOCK_SIZE
            && let Some(object) = objects.next()
        {
            write(object, &mut block)?;
        }
        block.serialize(out)?;
        if block.is_empty() {
            return Ok(());
        }
    }
}

/// Reads what [`write_blocks`] wrote, and returns each object with the hash of its key.
fn read_blocks<T: Keyed + Send>(
    input: &mut impl Read,
    read: impl Fn(&mut &[u8]) -> io::Result<T> + Sync,
) -> io::Result<Vec<(u64, T)>> {
    let decode = |block: &Vec<u8>| {
        let mut rest = block.as_slice();
        let mut objects = Vec::new();
        while !rest.is_empty() {
            let object = read(&mut rest)?;
            objects.push((hash(object.key()), object));
        }
        Ok(objects)
    };
    let mut blocks = std::iter::repeat_with(|| Vec::<u8>::deserialize_reader(input))
        .take_while(|block| !block.as_ref().is_ok_and(Vec::is_empty))
        .fuse();
    let mut objects = Vec::new();
    loop {
        let batch = blocks.by_ref().take(BLOCKS_AT_ONCE).collect::<io::Result<Vec<_>>>()?;
        if batch.is_empty() {
            return Ok(objects);
        }
        let decoded = batch.par_iter().map(decode).collect::<io::Result<Vec<_>>>()?;
        objects.extend(decoded.into_iter().flatten());
    }
}

/// Takes what was written as a `Vec<u8>` off the front, without copying it.
pub(in crate::registry) fn take_bytes<'a>(input: &mut &'a [u8]) -> io::Result<&'a [u8]> {
    let length = u32::deserialize(input)? as usize;
    input.split_off(..length).ok_or_else(|| invalid_data("an object is cut short"))
}

/// Writes a table in the form of a `Vec`.
fn write_table<T: Keyed + BorshSerialize>(
    table: &ObjectTable<T>,
    out: &mut impl Write,
) -> io::Result<()> {
    Vec::from_iter(table.iter()).serialize(out)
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
