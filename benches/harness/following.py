"""zoneherald following PostgreSQL: single commits, and a sustained stream of them."""

import os
import random
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import dns, lookups
from .changes import Move, Registration
from .machine import (
    SHARED,
    Process,
    emptied,
    give_way,
    kept,
    note,
    once,
    require,
    run,
    running,
)
from .ours import CHECKPOINT, TRANSFER_RULE, Ours
from .postgres import Postgres, Session
from .service import ACCEPT, HTTP, TRANSFER, Service, settled

SINGLE_CHANGES = 25
# The mean pause between two single changes, in seconds.
PAUSE = 0.2
CHANGES_A_SECOND, WRITERS = 500, 4
LOOKUPS_A_SECOND = 1000
# A change that takes longer than this is taken for lost.
LOST = 120
# A second zone, whose only names are those that we register.
SMALL_ZONE = "small"
SMALL_ZONE_SETTINGS = f"""
[[zone]]
name = "{SMALL_ZONE}"
{TRANSFER_RULE}
"""


@dataclass(frozen=True)
class Servers:
    service: Service
    postgres: Process


@dataclass(frozen=True)
class BesideBuild:
    """The times of changes to the small zone, and how long the large one's build took."""

    usual: list[float]
    during: list[float]
    build: float


@dataclass(frozen=True)
class Tails:
    """The 99th percentiles of look-ups, in seconds."""

    ours: float
    nginx: float


@dataclass(frozen=True)
class Stream:
    rate: float
    # From each commit to the IXFR that held it, in the order of the commits.
    lags: list[float]
    idle: Tails
    busy: Tails


def with_those_delayed(times: list[float]) -> list[float]:
    """A stall also counts against the changes that would have been made during it."""
    return [took - PAUSE * missed for took in times for missed in range(int(took / PAUSE) + 1)]


class Following:
    def __init__(self, ours: Ours) -> None:
        self.ours, self.registry, self.setup = ours, ours.registry, ours.setup
        self.postgres = Postgres(ours.registry)
        self.folder = self.registry.folder / "following"
        self.registered = 0

    def install(self) -> None:
        """Copies the signed installation, which the changes would spoil for other rows."""
        left_out = shutil.ignore_patterns(CHECKPOINT)
        shutil.copytree(self.ours.signed, emptied(self.folder), True, left_out, dirs_exist_ok=True)
        self.adapt(self.folder / "zoneherald.toml")

    def adapt(self, settings: Path) -> None:
        """Gives an installation PostgreSQL as its source, and the small zone."""
        text = settings.read_text().replace("sqlite:registry.db", self.postgres.url)
        settings.write_text(text + SMALL_ZONE_SETTINGS)
        other = emptied(self.setup.work / SMALL_ZONE)
        run([self.setup.binary, "init", other, "--zone", SMALL_ZONE])
        shutil.copy(other / f"zonefiles/{SMALL_ZONE}.apex", self.folder / "zonefiles")

    @contextmanager
    def servers(self) -> Iterator[Servers]:
        self.install()
        with (
            self.postgres.serving() as postgres,
            settled(self.setup, self.folder, patience=self.registry.patience) as service,
        ):
            for zone in [dns.ZONE, SMALL_ZONE]:
                is_served = partial(dns.has_zone, (service.host, TRANSFER), zone)
                service.process.wait_for(f"it served the zone {zone}", is_served, pause=0.2)
            yield Servers(service, postgres)

    def at_rest(self) -> Servers:
        servers = SHARED.get(self.servers)
        servers.service.process.settle()
        os.sync()
        return servers

    def time_changes(self, service: Service, zone: str, is_enough: Callable[[int], bool]) -> list[float]:
        """Seconds from sending each transaction to holding its signed DS from an IXFR."""
        times: list[float] = []
        pauses = random.Random(1)
        with Session(service.host) as session, dns.Client((service.host, TRANSFER), zone) as client:
            serial = client.serial()
            while not times or not is_enough(len(times)):
                self.registered += 1
                # The stream has the numbers from 0 up.
                change = Registration(2**31 + self.registered, zone)
                # Uneven, so as not to fall in step with a timer of the service.
                time.sleep(PAUSE * pauses.uniform(0.5, 1.5))
                started, added = time.perf_counter(), set[dns.Record]()
                session.commit(change.sql())
                while change.proof() not in added:
                    require(time.perf_counter() - started < LOST, f"no IXFR has {change.name}")
                    time.sleep(0.001)
                    serial, added = client.added_since(serial)
                times.append(time.perf_counter() - started)
                require(service.knows(change.name), f"WHOIS does not know {change.name}")
        return times

    @once
    def single(self) -> list[float]:
        note(f"zoneherald takes single commits among {self.registry.domains:,} domains")
        return self.time_changes(self.at_rest().service, dns.ZONE, lambda made: made == SINGLE_CHANGES)

    @once
    def beside_build(self) -> BesideBuild:
        note("zoneherald changes a small zone while it signs the large one again")
        service = self.at_rest().service
        usual = self.time_changes(service, SMALL_ZONE, lambda made: made == SINGLE_CHANGES)
        with dns.Client((service.host, TRANSFER)) as client:
            serial = client.serial()
        command = [self.setup.binary, "-c", self.folder / "zoneherald.toml", "zone", "build"]
        with running([*command, dns.ZONE, "--resign"], self.folder / "resign.log") as build:
            during = self.time_changes(service, SMALL_ZONE, lambda _: build.child.poll() is not None)
            seconds = build.age()
            require(build.child.returncode == 0, build.last_words())
        with dns.Client((service.host, TRANSFER)) as client:
            require(client.serial() != serial, "the build gave no new version")
        return BesideBuild(usual, with_those_delayed(during), seconds)

    @once
    def stream(self) -> Stream:
        """It leaves PostgreSQL at idle priority, so the servers are not used again."""
        seconds, host, name = self.setup.seconds(60), self.setup.address, self.registry.first_name
        changes = self.mixture(CHANGES_A_SECOND * seconds)
        client_command = [self.setup.load, "rdap", f"{host}:{HTTP}", self.registry.names]

        def tails(seconds: int) -> Tails:
            options = [seconds, LOOKUPS_A_SECOND, f"{host}:{lookups.NGINX}", name]
            return Tails(*map(float, run([*client_command, *options]).split()))

        note(f"zoneherald takes {CHANGES_A_SECOND} commits a second for {seconds} s")
        servers = self.at_rest()
        servers.postgres.give_way()
        with (
            lookups.nginx(self.setup, servers.service.page(f"/rdap/domain/{name}", ACCEPT)),
            ThreadPoolExecutor(WRITERS + 1, initializer=give_way) as others,
        ):
            idle = tails(self.setup.seconds(6))
            with dns.Client((host, TRANSFER)) as client:
                serial, start = client.serial(), time.perf_counter()
                parts = [changes[writer::WRITERS] for writer in range(WRITERS)]
                writers = [others.submit(self.write, part, start) for part in parts]
                secondary = others.submit(
                    self.fetch, client, serial, changes, start + seconds + LOST
                )
                busy, served = tails(seconds), secondary.result()
            commits = {proof: at for writer in writers for proof, at in writer.result().items()}
        SHARED.stop()
        lags = [served[it] - commits[it] for it in sorted(commits, key=commits.__getitem__)]
        return Stream(len(commits) / (max(commits.values()) - start), lags, idle, busy)

    def fetch(
        self, client: dns.Client, serial: int, changes: Sequence[Registration | Move], until: float
    ) -> dict[dns.Record, float]:
        """Asks for an IXFR again and again, and returns when each change came."""
        awaited, served = {change.proof() for change in changes}, {}
        while awaited:
            require(time.perf_counter() < until, f"{len(awaited):,} changes never came by IXFR")
            time.sleep(0.1)
            serial, added = client.added_since(serial)
            served.update(dict.fromkeys(added & awaited, time.perf_counter()))
            awaited -= added
        return served

    def mixture(self, count: int) -> list[Registration | Move]:
        """Every other change is a move, as far as the default change limit of 5% allows."""
        movable = self.registry.movable(min(count // 2, self.registry.domains // 25))
        changes: list[Registration | Move] = [Registration(number) for number in range(count)]
        for place, (name, host) in enumerate(movable):
            number = place * count // len(movable)
            changes[number] = Move(number, name, host)
        return changes

    def write(
        self, changes: Sequence[Registration | Move], start: float
    ) -> dict[dns.Record, float]:
        """Commits each change in its turn, and returns when it did."""
        commits = {}
        with Session(self.setup.address) as session:
            for change in changes:
                time.sleep(max(0, start + change.number / CHANGES_A_SECOND - time.perf_counter()))
                session.commit(change.sql())
                commits[change.proof()] = time.perf_counter()
        return commits


class LargeFollowing(Following):
    """For a registry that takes long to sign: the service signs it once, and later runs go on."""

    def install(self) -> None:
        kept(self.folder, lambda folder: self.adapt(self.ours.install(folder)), self.setup.address)
        (self.folder / "transfer.key").write_text(dns.KEY)

    def prepare(self) -> Path:
        note(f"zoneherald signs {self.registry.domains:,} domains, unless it has")
        SHARED.get(self.servers)
        SHARED.stop()
        return self.folder
