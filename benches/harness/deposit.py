"""Importing a FULL escrow deposit of invented domains, each with a contact of its own."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

from .machine import Cost, emptied, kept, note, require, run, timed, warm
from .setup import Setup

HEAD = """<deposit type="FULL" id="1" xmlns="urn:ietf:params:xml:ns:rde-1.0"
  xmlns:h="urn:ietf:params:xml:ns:rdeHeader-1.0" xmlns:d="urn:ietf:params:xml:ns:rdeDomain-1.0"
  xmlns:c="urn:ietf:params:xml:ns:rdeContact-1.0" xmlns:ed="urn:ietf:params:xml:ns:domain-1.0"
  xmlns:ec="urn:ietf:params:xml:ns:contact-1.0">
<watermark>2026-03-01T00:00:00Z</watermark><contents><h:header><h:tld>test</h:tld></h:header>
"""
OBJECTS = """<d:domain><d:name>name-{n}.test</d:name><d:roid>D{n}-TEST</d:roid><d:status s="ok"/>
<d:registrant>H{n}</d:registrant><d:ns><ed:hostObj>ns1.provider{p}.example</ed:hostObj>
<ed:hostObj>ns2.provider{p}.example</ed:hostObj></d:ns><d:clID>R1</d:clID>
<d:crDate>2020-02-27T10:00:00Z</d:crDate><d:exDate>2030-02-27T10:00:00Z</d:exDate></d:domain>
<c:contact><c:id>H{n}</c:id><c:roid>C{n}-TEST</c:roid><c:postalInfo type="int">
<ec:name>Sample Holder {n}</ec:name><ec:addr><ec:street>{p} Sample Street</ec:street>
<ec:city>Sampleton</ec:city><ec:cc>SE</ec:cc></ec:addr></c:postalInfo>
<c:voice>+1.5555550100</c:voice><c:email>{n}@mail.example</c:email><c:clID>R1</c:clID></c:contact>
"""


def write(path: Path, domains: int) -> None:
    with gzip.open(path, "wt", compresslevel=1) as deposit:
        deposit.write(HEAD)
        deposit.writelines(OBJECTS.format(n=number, p=number % 2000) for number in range(domains))
        deposit.write("</contents></deposit>\n")


def file(setup: Setup, domains: int) -> Path:
    folder = kept(setup.work / f"{domains}/deposit", lambda new: write(new / "full.xml.gz", domains))
    return folder / "full.xml.gz"


def load(setup: Setup, domains: int) -> Cost:
    note(f"zoneherald imports a deposit of {domains:,} domains")
    folder = emptied(setup.work / "import")
    deposit = file(setup, domains)
    run([setup.binary, "init", folder, "--zone", "test"])
    command = [setup.binary, "-c", folder / "zoneherald.toml", "import", deposit]
    warm(deposit)
    cost = timed(command, folder / "log")
    with closing(sqlite3.connect(folder / "registry.db")) as database:
        joined = "SELECT count(*) FROM pub_domain JOIN pub_contact ON id = registrant_id"
        require(database.execute(joined).fetchone() == (domains,), "the import lost domains")
    emptied(folder)
    return cost
