//! A packed domain in a snapshot's binary form. Its name servers are stored apart from it.

use std::io::{self, Write};

use borsh::{BorshDeserialize, BorshSerialize};
use triomphe::ThinArc;

use super::{Domain, DomainHeader, NameServerSet};
use crate::registry::snapshot::{invalid_data, take_bytes};

impl Domain {
    /// The set of name servers that it shares with other domains.
    pub(in crate::registry) fn name_server_set(&self) -> &NameServerSet {
        &self.header().name_servers
    }

    /// Writes all but its name servers.
    pub(in crate::registry) fn write_to(&self, out: &mut impl Write) -> io::Result<()> {
        let DomainHeader {
            created,
            updated,
            expires,
            name_servers: _,
            rare,
            statuses,
            text_length,
        } = self.header();
        (created, updated, expires, rare, statuses, text_length, &self.0.slice).serialize(out)
    }

    /// Reads what [`Self::write_to`] wrote.
    pub(in crate::registry) fn read_from(
        input: &mut &[u8],
        name_servers: NameServerSet,
    ) -> io::Result<Self> {
        let (created, updated, expires, rare, statuses, text_length) =
            BorshDeserialize::deserialize(input)?;
        let header =
            DomainHeader { created, updated, expires, name_servers, rare, statuses, text_length };
        let bytes = take_bytes(input)?;
        if header.text_length as usize > bytes.len() {
            return Err(invalid_data("a domain is cut short"));
        }
        Ok(Self(ThinArc::from_header_and_slice(header, bytes)))
    }
}
