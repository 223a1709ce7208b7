"""The changes that both sides are given, as SQL and as a DNS UPDATE, and what they must lead to."""

import hashlib
import struct
from dataclasses import dataclass

from . import dns

HOSTS = ["ns1.provider1.example", "ns2.provider1.example"]
# Each run begins by taking back what the last one changed.
UNDO = r"""
    DELETE FROM pub_domain_dnssec WHERE domain LIKE '%-new.%';
    DELETE FROM pub_domain_ns WHERE domain LIKE '%-new.%';
    DELETE FROM pub_domain WHERE name LIKE '%-new.%';
    UPDATE pub_domain_ns SET host = regexp_replace(host, '^moved-\d+\.', '')
    WHERE host LIKE 'moved-%'
"""


@dataclass(frozen=True)
class Registration:
    """A new delegation, with two name servers and a DS."""

    number: int
    zone: str = dns.ZONE

    @property
    def digest(self) -> bytes:
        return hashlib.sha256(self.number.to_bytes(4)).digest()

    @property
    def name(self) -> str:
        return f"{self.digest[:8].hex()}-new.{self.zone}"

    def sql(self) -> str:
        servers = ", ".join(f"('{self.name}', '{host}')" for host in HOSTS)
        return f"""
            INSERT INTO pub_domain (name, roid, registrar_id, registrant_id, created_at)
            VALUES ('{self.name}', 'B{self.number}-{self.zone.upper()}', 'R1', 'H1', now());
            INSERT INTO pub_domain_ns (domain, host) VALUES {servers};
            INSERT INTO pub_domain_dnssec (domain, algorithm, key_tag, digest_type, digest)
            VALUES ('{self.name}', 13, 1, 2, '{self.digest.hex()}')
        """

    def update(self) -> list[bytes]:
        ds = dns.record(self.name, dns.DS, struct.pack("!HBB", 1, 13, 2) + self.digest)
        return [ds, *(dns.record(self.name, dns.NS, dns.wire(host)) for host in HOSTS)]

    def proof(self) -> dns.Record:
        return dns.Record(self.name, dns.RRSIG, dns.DS)


@dataclass(frozen=True)
class Move:
    """A registered name exchanges one name server for another."""

    number: int
    name: str
    host: str

    def sql(self) -> str:
        return f"""
            UPDATE pub_domain_ns SET host = 'moved-{self.number}.{self.host}'
            WHERE domain = '{self.name}' AND host LIKE '%{self.host}'
        """

    def proof(self) -> dns.Record:
        return dns.Record(self.name, dns.NS, f"moved-{self.number}.{self.host}")
