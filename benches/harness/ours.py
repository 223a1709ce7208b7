"""zoneherald on the demo's SQLite registry: signing, starting, memory and AXFR."""

import base64
import os
import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from . import dns
from .machine import Cost, emptied, kept, note, once, require, run, timed, warm
from .registry import Registry, census
from .service import ACCEPT, TRANSFER, Service, settled, started

ZONE_FILE = f"zonefiles/published/{dns.ZONE}.zone"
# All that is added to the demo's settings, which end with the zone's section.
TRANSFERS = f"""
transfer = [{{ network = "127.0.0.0/8", key = "{dns.KEY_NAME}" }}]

[[tsig]]
name = "{dns.KEY_NAME}"
secret_file = "transfer.key"
"""


@dataclass(frozen=True)
class Start:
    first_answer: float
    ready: float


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

    @once
    def build(self) -> Cost:
        """From the database and no state at all to a signed, verified file."""
        demo, folder = self.registry.demo, emptied(self.folder)
        settings = folder / "zoneherald.toml"
        settings.write_text((demo / settings.name).read_text() + TRANSFERS)
        (folder / "transfer.key").write_text(dns.KEY)
        (folder / "registry.db").symlink_to(demo / "registry.db")
        shutil.copytree(demo / "zonefiles", folder / "zonefiles")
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

    @once
    def starts(self) -> list[Start]:
        """Three, the fastest first."""
        name, folder = self.registry.first_name, self.signed

        def start() -> Start:
            os.sync()
            warm(*folder.glob("*.db"))
            with started(self.setup, folder) as service:
                first_answer = service.process.wait_for("it answered", lambda: service.knows(name))
                return Start(first_answer, service.wait_until_ready())

        note("zoneherald starts")
        return sorted((start() for _ in range(3)), key=lambda it: it.first_answer)

    @once
    def serving(self) -> Serving:
        name, records, folder = self.registry.first_name, self.records.total(), self.signed
        note("zoneherald serves every interface")
        with settled(self.setup, folder) as service:
            for path in [f"/rdap/domain/{name}", f"/?q={name}"]:
                require(name.encode() in service.page(path), f"{path} does not show the name")
            service.page("/feed")
            with dns.Client((service.host, TRANSFER)) as client:
                client.drain_zone(records)
            self.reload(service)
            before_search = service.process.megabytes()
            self.search(service, name)
            memory = service.process.megabytes(), service.process.megabytes("VmHWM")
        return Serving(before_search, *memory)

    def reload(self, service: Service) -> None:
        """The service reads the whole database again from time to time, and its peak must show it."""
        before = service.metric("source_reloads_total")
        self.registry.query("INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '')")
        service.process.wait_for(
            "a reload", lambda: service.metric("source_reloads_total") > before
        )
        service.process.settle()

    def search(self, service: Service, name: str) -> None:
        """The first search builds an index, which stays in memory."""
        account, password = f"bench-{os.urandom(4).hex()}", os.urandom(16).hex()
        add = ["account", "add", account, "--role", "security", "--password-stdin"]
        run([self.setup.binary, "-c", self.signed / "zoneherald.toml", *add], input=password)
        service.process.settle()
        credentials = base64.b64encode(f"{account}:{password}".encode()).decode()
        headers = ACCEPT | {"Authorization": f"Basic {credentials}"}
        found = service.page(f"/rdap/domains?name={name[:8]}*.{dns.ZONE}&purpose=benchmark", headers)
        require(name.encode() in found, f"a search does not find {name}")
        service.process.settle()

    @once
    def axfr(self) -> float:
        records = self.records.total()
        note("zoneherald transfers the zone")
        with settled(self.setup, self.signed) as service:
            return dns.time_axfr((service.host, TRANSFER), records)
