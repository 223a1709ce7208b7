"""The demo registry of one size, and what its own rows say the zone must hold."""

import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .machine import PATIENCE, kept, note, once, run
from .setup import Setup

IN_ZONE = """coalesce(verification_pending, 0) = 0
    AND name NOT IN (SELECT domain FROM pub_domain_status WHERE status = 'clientHold')"""
DNSSEC_TYPES = {"RRSIG", "NSEC3", "NSEC3PARAM", "DNSKEY", "CDS", "CDNSKEY"}


@dataclass
class Registry:
    setup: Setup
    domains: int

    @property
    def folder(self) -> Path:
        return self.setup.work / str(self.domains)

    @property
    def patience(self) -> float:
        return PATIENCE * max(1, self.domains / 1e6)

    @once
    def demo(self) -> Path:
        def make(folder: Path) -> None:
            note(f"making a registry of {self.domains:,} domains")
            options = ["--dir", folder, "--domains", self.domains, "--address", self.setup.address]
            run([self.setup.binary, "demo", "--no-serve", *options])

        return kept(self.folder / "demo", make, self.setup.address)

    def connect(self) -> "closing[sqlite3.Connection]":
        return closing(sqlite3.connect(self.demo / "registry.db", isolation_level=None))

    def query(self, sql: str) -> list[Any]:
        with self.connect() as database:
            return database.execute(sql).fetchall()

    @once
    def names(self) -> Path:
        """Every name, one a line."""
        file = self.demo / "names"
        with self.connect() as database, file.open("w") as lines:
            lines.writelines(
                f"{name}\n" for (name,) in database.execute("SELECT name FROM pub_domain")
            )
        return file

    @once
    def first_name(self) -> str:
        return str(self.query("SELECT name FROM pub_domain WHERE rowid = 1")[0][0])

    @once
    def delegations(self) -> tuple[int, int]:
        """How many there are, and how many of them have a DS."""
        has_key = "name IN (SELECT domain FROM pub_domain_dnssec)"
        return tuple(
            self.query(f"SELECT count(*), sum({has_key}) FROM pub_domain WHERE {IN_ZONE}")[0]
        )

    def movable(self, count: int) -> list[tuple[str, str]]:
        """Delegations from all over the zone, each with a name server that needs no glue."""
        return self.query(f"""
            SELECT name, host FROM pub_domain d JOIN pub_domain_ns ON domain = name
            WHERE {IN_ZONE} AND host LIKE 'ns1.provider%' ORDER BY d.rowid LIMIT {count}
        """)


def record_type(line: str) -> str:
    """Both signers write one record a line, with its owner and TTL. Knot leaves out the class."""
    fields = line.split(None, 4)
    return fields[3] if fields[2] == "IN" else fields[2]


def census(file: Path) -> Counter[str]:
    with file.open() as lines:
        return Counter(record_type(line) for line in lines if line[0] not in ";\n")


def strip_dnssec(signed: Path, unsigned: Path) -> None:
    with signed.open() as lines, unsigned.open("w") as output:
        records = (line for line in lines if line[0] not in ";\n")
        output.writelines(line for line in records if record_type(line) not in DNSSEC_TYPES)
