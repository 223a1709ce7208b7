"""Knot DNS on the same records: signing, verifying, and one life of knotd."""

import os
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from . import dns
from .changes import Registration
from .following import SINGLE_CHANGES
from .machine import (
    CORES,
    Cost,
    Failure,
    emptied,
    kept,
    note,
    once,
    require,
    require_free,
    running,
    timed,
)
from .ours import ZONE_FILE, Ours
from .registry import census, strip_dnssec

PORT = 5301
SIGNED = f"{dns.ZONE}.zone"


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
        command = ["kzonesign", "-c", self.configure(folder, unsigned), "-o", folder, dns.ZONE]
        cost = timed(command, folder / "sign.log")
        unsigned.unlink()
        theirs = census(folder / SIGNED)
        # The apex may differ, by CDS and CDNSKEY and their signatures.
        is_same = all(abs(theirs[kind] - ours[kind]) <= 2 for kind in theirs | ours)
        require(is_same, f"the signers did different work: {dict(ours)} against {dict(theirs)}")
        (folder / "finished").write_text(self.version)
        return cost

    @property
    def version(self) -> str:
        """The day: on old signatures, knotd would begin by renewing them."""
        return time.strftime("%F")

    @once
    def signed(self) -> Path:
        return kept(self.folder, lambda _: self.signing, self.version)

    def verify(self, zone_file: Path, whose: str) -> Cost:
        note(f"kzonesign verifies {whose} file")
        folder = emptied(self.folder.with_name("knot-verify"))
        command = ["kzonesign", "-c", self.configure(folder, zone_file), "--verify", dns.ZONE]
        return timed(command, folder / "verify.log")

    @once
    def serving(self) -> Serving:
        """It takes minutes to start, so one start serves every row."""
        folder, zone_file = emptied(self.folder.with_name("knotd")), self.signed / SIGNED
        shutil.copytree(self.signed / "keys", folder / "keys")
        records = census(zone_file).total()
        require_free(self.address)
        note("knotd starts, transfers the zone and takes updates")
        os.sync()
        command = ["knotd", "-c", self.configure(folder, zone_file)]
        with running(command, folder / "log") as knotd:
            ready = knotd.wait_for("it answered", self.answers)
            knotd.settle()
            require(
                "zone is up-to-date" in knotd.log.read_text(), "knotd signed again at its start"
            )
            megabytes, axfr = knotd.megabytes(), dns.time_axfr(self.address, records)
            updates = [self.update(Registration(number)) for number in range(SINGLE_CHANGES)]
        return Serving(ready, megabytes, axfr, updates)

    def answers(self) -> bool:
        with dns.Client(self.address) as client:
            try:
                return client.serial() > 0
            except Failure:
                return False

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
