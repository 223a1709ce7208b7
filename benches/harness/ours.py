"""zoneherald on the demo's SQLite registry: signing, starting, memory and AXFR."""

import base64
import os
import shutil
import subprocess
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from . import dns
from .machine import SHARED, Cost, emptied, kept, note, once, require, run, timed, warm
from .registry import Registry, census
from .service import ACCEPT, TRANSFER, Service, settled, started

ZONE_FILE = f"zonefiles/published/{dns.ZONE}.zone"
CHECKPOINT = "registry.snapshot"
# An account that may search.
ACCOUNT, PASSWORD = "bench", os.urandom(16).hex()
AUTHORIZATION = {"Authorization": "Basic " + base64.b64encode(f"{ACCOUNT}:{PASSWORD}".encode()).decode()}
TRANSFER_RULE = f'transfer = [{{ network = "127.0.0.0/8", key = "{dns.KEY_NAME}" }}]'
# All that is added to the demo's settings, which end with the zone's section.
TRANSFERS = f"""
{TRANSFER_RULE}

[[tsig]]
name = "{dns.KEY_NAME}"
secret_file = "transfer.key"
"""


@dataclass(frozen=True)
class Start:
    first_answer: float
    ready: float

    @staticmethod
    def median(starts: "list[Start]") -> "Start":
        return Start(median(it.first_answer for it in starts), median(it.ready for it in starts))


@dataclass(frozen=True)
class Starts:
    full_load: list[Start]
    from_checkpoint: list[Start]


@dataclass(frozen=True)
class Serving:
    megabytes_before_search: float
    megabytes: float
    peak_megabytes: float


class Ours:
    def __init__(self, registry: Registry) -> None:
        self.registry, self.setup = registry, registry.setup
        self.folder = registry.folder / "zoneherald"
        binary = self.setup.binary.stat()
        self.version = f"{binary.st_size} {binary.st_mtime_ns} {self.setup.address}"

    def install(self, folder: Path) -> Path:
        """Writes an installation with no state, and returns its settings."""
        demo, settings = self.registry.demo, folder / "zoneherald.toml"
        settings.write_text((demo / settings.name).read_text() + TRANSFERS)
        (folder / "transfer.key").write_text(dns.KEY)
        (folder / "registry.db").symlink_to(demo / "registry.db")
        shutil.copytree(demo / "zonefiles", folder / "zonefiles")
        return settings

    @once
    def build(self) -> Cost:
        """From the database and no state at all to a signed, verified file."""
        SHARED.stop()
        demo, folder = self.registry.demo, emptied(self.folder)
        settings = self.install(folder)
        note(f"zoneherald signs {self.registry.domains:,} domains")
        command = [self.setup.binary, "-c", settings, "zone", "build", "--json"]
        warm(demo / "registry.db")
        cost = timed(command, folder / "build.log")
        (folder / "finished").write_text(self.version)
        return cost

    @once
    def signed(self) -> Path:
        """An installation whose zone this binary has signed, in this run or an earlier one."""
        kept(self.folder, lambda _: self.build, self.version)
        (self.folder / "transfer.key").write_text(dns.KEY)
        return self.folder

    @once
    def records(self) -> Counter[str]:
        """Of the signed file, checked against the registry's rows."""
        found, (delegations, secure) = census(self.signed / ZONE_FILE), self.registry.delegations
        is_right = (found["NS"], found["DS"]) == (2 * delegations + 2, secure)
        require(is_right, f"{delegations:,} delegations, {secure:,} secure, gave {dict(found)}")
        return found

    def settled(self, core: int | None = None) -> AbstractContextManager[Service]:
        return settled(self.setup, self.signed, core, self.registry.patience)

    @contextmanager
    def account(self) -> Iterator[None]:
        """Only the rows that search have it, since the service may build an index for its sake."""
        account = [str(self.setup.binary), "-c", str(self.signed / "zoneherald.toml"), "account"]
        remove = [*account, "remove", ACCOUNT]
        # An interrupted run leaves it behind.
        subprocess.run(remove, capture_output=True, check=False)
        run([*account, "add", ACCOUNT, "--role", "security", "--password-stdin"], input=PASSWORD)
        try:
            yield
        finally:
            run(remove)

    def serve_once(self) -> None:
        """The first service on an installation writes the checkpoint and the daily file."""
        if not (self.signed / CHECKPOINT).exists():
            with self.settled():
                pass
            require((self.signed / CHECKPOINT).exists(), "the service wrote no checkpoint")

    @once
    def starts(self) -> Starts:
        """The two kinds take turns. Each service leaves a checkpoint when it stops."""
        checkpoint, starts = self.signed / CHECKPOINT, Starts([], [])
        note("zoneherald starts, with a checkpoint and without")
        SHARED.stop()
        self.serve_once()
        for _ in range(self.setup.rounds(3)):
            checkpoint.unlink()
            starts.full_load.append(self.start())
            require(checkpoint.exists(), "the service wrote no checkpoint")
            starts.from_checkpoint.append(self.start())
        return starts

    def start(self) -> Start:
        name, folder = self.registry.first_name, self.signed
        SHARED.stop()
        os.sync()
        warm(*folder.glob("*.db"), *folder.glob(CHECKPOINT))
        with started(self.setup, folder, patience=self.registry.patience) as service:
            process = service.process
            first_answer = process.wait_for("it answered", lambda: service.knows(name))
            service.wait_until_ready()
            # knotd counts as ready when it serves the zone, so we must serve it too.
            ready = process.wait_for("it had the zone", lambda: dns.has_zone((service.host, TRANSFER)))
        require("is not used" not in process.log.read_text(), process.last_words())
        return Start(first_answer, ready)

    @contextmanager
    def shared_service(self) -> Iterator[Service]:
        """For `serving` and `axfr`. It starts from a checkpoint, as a node usually does."""
        self.serve_once()
        with self.settled() as service:
            yield service

    @once
    def serving(self) -> Serving:
        name, records = self.registry.first_name, self.records.total()
        note("zoneherald serves every interface")
        service = SHARED.get(self.shared_service)
        for path in [f"/rdap/domain/{name}", f"/?q={name}"]:
            require(name.encode() in service.page(path), f"{path} does not show the name")
        service.page("/feed")
        with dns.Client((service.host, TRANSFER)) as client:
            client.drain_zone(records)
        self.reload(service)
        before_search = service.process.megabytes()
        with self.account():
            self.search(service, name)
        return Serving(before_search, service.process.megabytes(), service.process.megabytes("VmHWM"))

    def reload(self, service: Service) -> None:
        """The service reads the whole database again from time to time, and its peak must show it."""
        before = service.metric("source_reloads_total")
        self.registry.query("INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '')")
        service.process.wait_for(
            "a reload", lambda: service.metric("source_reloads_total") > before
        )
        service.process.settle()

    def search(self, service: Service, name: str) -> None:
        """A search needs an index, which stays in memory."""
        service.process.settle()
        headers = ACCEPT | AUTHORIZATION
        found = service.page(f"/rdap/domains?name={name[:8]}*.{dns.ZONE}&purpose=benchmark", headers)
        require(name.encode() in found, f"a search does not find {name}")
        service.process.settle()

    @once
    def axfr(self) -> float:
        records = self.records.total()
        note("zoneherald transfers the zone")
        return dns.time_axfr((SHARED.get(self.shared_service).host, TRANSFER), records)
