"""The CPU that an idle service uses with a number of small zones."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

from .machine import emptied, note, run
from .service import started
from .setup import Setup

DOMAINS_A_ZONE = 20
# Seconds for the work that follows the first signing, and for the measurement. An idle zone wakes
# once a minute.
REST, SECONDS = 4, 60


def install(setup: Setup, count: int) -> Path:
    folder, zones = emptied(setup.work / "many-zones"), [f"z{number}.test" for number in range(count)]
    run([setup.binary, "init", folder, *(f"--zone={zone}" for zone in zones)])
    settings = folder / "zoneherald.toml"
    settings.write_text(settings.read_text().replace("127.0.0.1", setup.address))
    names = [(f"d{number}.{zone}",) for zone in zones for number in range(DOMAINS_A_ZONE)]
    with closing(sqlite3.connect(folder / "registry.db")) as database, database:
        database.executemany("INSERT INTO pub_domain (name) VALUES (?)", names)
        for host in ["ns1.provider1.example", "ns2.provider1.example"]:
            servers = "INSERT INTO pub_domain_ns (domain, host) SELECT name, ? FROM pub_domain"
            database.execute(servers, [host])
    return folder


def idle_percent(setup: Setup, zones: int) -> float:
    """Of one core, once every zone is published and has its daily file."""
    note(f"zoneherald idles with {zones} zones")
    with started(setup, install(setup, zones)) as service:

        def has_published() -> bool:
            files = [at for at in service.series("czds_file_timestamp_seconds") if at > 0]
            delegations = service.series("zone_delegations")
            return len(files) == zones and delegations == [DOMAINS_A_ZONE] * zones

        process = service.process
        process.wait_for("every zone was published", has_published, pause=0.5)
        time.sleep(setup.seconds(REST))
        used, age = process.cpu_seconds(), process.age()
        time.sleep(setup.seconds(SECONDS))
        return 100 * (process.cpu_seconds() - used) / (process.age() - age)
