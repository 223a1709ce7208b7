"""Knot DNS on the same records: signing, verifying, and one life of knotd."""

import os
import shutil
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from . import dns
from .changes import Registration
from .machine import (
    CORES,
    SHARED,
    Cost,
    emptied,
    kept,
    note,
    once,
    require,
    require_free,
    running,
    timed,
    warm,
)
from .ours import ZONE_FILE, Ours
from .registry import census, strip_dnssec

PORT = 5301
SIGNED = f"{dns.ZONE}.zone"
UPDATES = 15


@dataclass(frozen=True)
class Serving:
    ready: float
    megabytes: float
    axfr: float
    updates: list[float]


class Knot:
    def __init__(self, ours: Ours) -> None:
        self.ours, self.address = ours, (ours.setup.address, PORT)
        self.folder = ours.registry.folder / "knot"

    def label(self, program: str) -> str:
        return f"{program} {self.ours.setup.knot.version}"

    def command(self, program: str, folder: Path, zone_file: Path) -> list[object]:
        warm(zone_file)
        return [*self.ours.setup.knot.command(program), "-c", self.configure(folder, zone_file)]

    def configure(self, folder: Path, zone_file: Path) -> Path:
        """Every core, and the keys and NSEC3 parameters of zoneherald's defaults."""
        file = folder / "knot.conf"
        file.write_text(f"""\
server:
  listen: {self.address[0]}@{PORT}
  tcp-io-timeout: 10000
  rundir: "{folder}"
control:
  listen: "{folder}/control"
log:
  - target: stderr
    any: info
database:
  storage: "{folder}"
key:
  - id: {dns.KEY_NAME}
    algorithm: hmac-sha256
    secret: {dns.KEY}
acl:
  - id: bench
    key: {dns.KEY_NAME}
    action: [transfer, update]
policy:
  - id: bench
    algorithm: ecdsap256sha256
    nsec3: on
    nsec3-opt-out: on
    nsec3-iterations: 0
    nsec3-salt-length: 0
    signing-threads: {len(CORES)}
zone:
  - domain: {dns.ZONE}
    file: "{zone_file}"
    acl: bench
    dnssec-signing: on
    dnssec-policy: bench
    adjust-threads: {len(CORES)}
    zonefile-sync: -1
""")
        return file

    @once
    def signing(self) -> Cost:
        ours, folder = self.ours.records, emptied(self.folder)
        # The output gets the name of the input.
        unsigned = emptied(folder / "unsigned") / SIGNED
        strip_dnssec(self.ours.signed / ZONE_FILE, unsigned)
        note("kzonesign signs")
        command = [*self.command("kzonesign", folder, unsigned), "-o", folder, dns.ZONE]
        cost = timed(command, folder / "sign.log")
        unsigned.unlink()
        theirs = self.records
        # The apex may differ, by CDS and CDNSKEY and their signatures.
        is_same = all(abs(theirs[kind] - ours[kind]) <= 2 for kind in theirs | ours)
        require(is_same, f"the signers did different work: {dict(ours)} against {dict(theirs)}")
        (folder / "finished").write_text(self.version)
        return cost

    @once
    def records(self) -> Counter[str]:
        return census(self.folder / SIGNED)

    @property
    def version(self) -> str:
        """It has the day: on old signatures, knotd would begin by renewing them."""
        return f"{self.ours.setup.knot.version} {time.strftime('%F')}"

    @once
    def signed(self) -> Path:
        return kept(self.folder, lambda _: self.signing, self.version)

    @once
    def verifying(self) -> Cost:
        """Our file has as many signatures as Knot's, so one pass both checks it and times Knot."""
        zone_file, folder = self.ours.signed / ZONE_FILE, emptied(self.folder.with_name("knot-verify"))
        note("kzonesign verifies our file")
        command = [*self.command("kzonesign", folder, zone_file), "--verify", dns.ZONE]
        return timed(command, folder / "verify.log")

    @once
    def serving(self) -> Serving:
        """It takes minutes to start, so one start serves every row."""
        folder, zone_file = emptied(self.folder.with_name("knotd")), self.signed / SIGNED
        shutil.copytree(self.signed / "keys", folder / "keys")
        records = self.records.total()
        SHARED.stop()
        require_free(self.address)
        note("knotd starts, transfers the zone and takes updates")
        os.sync()
        command = self.command("knotd", folder, zone_file)
        with running(command, folder / "log", patience=self.ours.registry.patience) as knotd:
            ready = knotd.wait_for("it answered", lambda: dns.has_zone(self.address))
            knotd.settle()
            require(
                "zone is up-to-date" in knotd.log.read_text(), "knotd signed again at its start"
            )
            megabytes, axfr = knotd.megabytes(), dns.time_axfr(self.address, records)
            numbers = range(self.ours.setup.rounds(UPDATES))
            updates = [self.update(Registration(number)) for number in numbers]
        return Serving(ready, megabytes, axfr, updates)

    def update(self, change: Registration) -> float:
        """knotd answers an UPDATE when it is signed and served. The IXFR is off its clock."""
        # With shorter pauses, knotd holds some replies back for most of a second.
        time.sleep(1.1)
        with dns.Client(self.address) as client:
            serial, started = client.serial(), time.perf_counter()
            client.update(change.update())
            seconds = time.perf_counter() - started
            require(change.proof() in client.added_since(serial)[1], "knotd did not sign an UPDATE")
        return seconds
