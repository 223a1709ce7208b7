#!/usr/bin/env python3
"""Times the first page of searches over a large demo registry, and look-ups while they run.

Each count is checked against the same question in SQL. Needs wrk. Exits with 1 if a count is
wrong, or if a search that finds its index built takes longer than the target.
"""

import argparse
import base64
import contextlib
import http.client
import json
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

from harness.machine import find

Server = subprocess.Popen[bytes]

TARGET_MS = 200
RUNS = 5
ACCOUNT, PASSWORD = "bench", "a password for benchmarks"
HOLDERS = "SELECT count(*) FROM pub_domain d JOIN pub_contact c ON c.id = d.registrant_id WHERE "
SERVERS = "SELECT count(DISTINCT domain) FROM pub_domain_ns "
# Every term matches nearly every row, so that none can be skipped and no scan can leap.
DENSE = [f"email:{text}" for text in ["a", "e", "l", "m", "x", "p", "i", "@", "mail", "example"]]
DENSE += [f"street:{text}" for text in "stre"] + [f"name:{text}" for text in "sample"]

# A query of the page, its order, and SQL for its count.
PAGE = [
    ("domain:koba", "name", "SELECT count(*) FROM pub_domain WHERE name LIKE '%koba%'"),
    ("name:mika", "name", HOLDERS + "c.name LIKE '%mika%'"),
    ("email:@mail17.example", "name", HOLDERS + "email LIKE '%@mail17.example%'"),
    ("email:example", "name", HOLDERS + "email LIKE '%example%'"),
    ("org:ltd", "newest", HOLDERS + "organization LIKE '%ltd%'"),
    (
        "address:ta",
        "name",
        HOLDERS + "street1 || '|' || city || '|' || province || '|' || country LIKE '%ta%'",
    ),
    ("phone:+1.5550001234", "name", HOLDERS + "phone = '+1.5550001234'"),
    ("handle:C4242-TEST", "name", HOLDERS + "c.roid = 'C4242-TEST'"),
    ("registrar:9017", "name", HOLDERS + "d.registrar_id = 'R17'"),
    ("ns:ns1.provider7.example", "name", SERVERS + "WHERE host = 'ns1.provider7.example'"),
    (
        "ip:2001:db8::/48",
        "name",
        SERVERS + "JOIN pub_host_address USING (host) WHERE address LIKE '2001:db8:0:%'",
    ),
    (
        "status:clientHold created>=2020",
        "name",
        HOLDERS + "d.created_at >= '2020' AND d.name IN "
        "(SELECT domain FROM pub_domain_status WHERE status = 'clientHold')",
    ),
    (
        "(name:ka OR org:ka) AND country=ch AND NOT email:mail1",
        "name",
        HOLDERS + "(c.name LIKE '%ka%' OR organization LIKE '%ka%') AND country = 'CH' "
        "AND email NOT LIKE '%mail1%'",
    ),
    (" ".join(DENSE), "name", HOLDERS + "1"),
]

# An RDAP search, and SQL for its count.
RDAP = [
    ("domains?name=*.test&sort=expirationDate:d", HOLDERS + "1"),
    ("domains/reverse_search/entity?role=registrant&fn=sample+k*", HOLDERS + "c.name LIKE 'sample k%'"),
    ("entities?fn=sample+b*&sort=email", HOLDERS + "c.name LIKE 'sample b%'"),
    ("nameservers?name=ns1.*", "SELECT count(*) FROM pub_host WHERE name LIKE 'ns1.%'"),
]


class Service:
    """An officer's connection to the running service."""

    def __init__(self, address: str) -> None:
        self.address = address
        response, _ = self.send("/search/log-in", {"username": ACCOUNT, "password": PASSWORD})
        self.cookie = response.getheader("Set-Cookie", "").split(";")[0]
        self.csrf = find('name="csrf" value="([^"]+)"', self.send("/search")[1])

    def send(
        self, target: str, form: dict[str, str] | None = None
    ) -> tuple[http.client.HTTPResponse, str]:
        headers = {
            "Authorization": "Basic " + base64.b64encode(f"{ACCOUNT}:{PASSWORD}".encode()).decode(),
            "Cookie": getattr(self, "cookie", ""),
            "Content-Type": "application/x-www-form-urlencoded",
        }
        connection = http.client.HTTPConnection(self.address, 8080, timeout=300)
        connection.request("POST" if form else "GET", target, urlencode(form) if form else None, headers)
        response = connection.getresponse()
        body = response.read().decode()
        connection.close()
        if response.status >= 400:
            sys.exit(f"{target} {form or ''} answered {response.status}")
        return response, body

    def page(self, query: str, sort: str) -> int:
        form = {"csrf": self.csrf, "purpose": "benchmark", "q": query, "sort": sort}
        results = self.send("/search", form)[0].getheader("Location", "").partition("#")[0]
        return int(find(r"<h2>(\d+) domain", self.send(results)[1]))

    def rdap(self, query: str) -> int:
        answer = json.loads(self.send(f"/rdap/{query}&count=true&purpose=benchmark")[1])
        return int(answer["paging_metadata"]["totalCount"])


def wait_until_ready(server: Server, address: str) -> None:
    while server.poll() is None:
        try:
            connection = http.client.HTTPConnection(address, 9180, timeout=300)
            connection.request("GET", "/readyz")
            if connection.getresponse().status == 200:
                return
        except OSError:
            pass
        time.sleep(0.5)
    sys.exit("the service has ended")


def resident_mb(server: Server) -> int:
    return int(find(r"VmRSS:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())) // 1024


def cpu_ms(server: Server) -> float:
    """Of the search threads together: unlike the clock's time, it holds on a busy machine too."""
    threads = Path(f"/proc/{server.pid}/task").iterdir()
    total = 0
    for thread in threads:
        with contextlib.suppress(OSError):
            if (thread / "comm").read_text() == "search\n":
                total += int((thread / "schedstat").read_text().split()[0])
    return total / 1e6


def time_searches(server: Server, service: Service, database: sqlite3.Connection) -> bool:
    searches = [(query, sql, partial(service.page, query, sort)) for query, sort, sql in PAGE]
    searches += [(query, sql, partial(service.rdap, query)) for query, sql in RDAP]
    print("| Search | Matches | First time, ms | Its CPU, ms | Then, median ms | Its CPU, ms |")
    print("| --- | --: | --: | --: | --: | --: |")
    is_good = True
    for query, sql, search in searches:
        times, work = [], []
        for _ in range(1 + RUNS):
            used, start = cpu_ms(server), time.perf_counter()
            count = search()
            times.append((time.perf_counter() - start) * 1000)
            work.append(cpu_ms(server) - used)
        median, (expected,) = statistics.median(times[1:]), database.execute(sql).fetchone()
        wrong = "" if count == expected else f", but SQL counts {expected:,}"
        figures = " | ".join(f"{ms:.0f}" for ms in [times[0], work[0], median, statistics.median(work[1:])])
        print(f"| `{query}` | {count:,}{wrong} | {figures} |", flush=True)
        is_good &= count == expected and median <= TARGET_MS
    return is_good


def time_lookups(address: str, name: str, label: str) -> None:
    url = f"http://{address}:8080/rdap/domain/{name}"
    report = subprocess.check_output(["wrk", "-t1", "-c8", "-d5s", "--latency", url], text=True)
    rate, median, tail = (find(rf"{key}\s+(\S+)", report) for key in ["Requests/sec:", "50%", "99%"])
    print(f"Look-ups {label}: {float(rate):,.0f} a second, median {median}, 99th percentile {tail}")


def measure(server: Server, address: str, folder: Path) -> bool:
    wait_until_ready(server, address)
    database = sqlite3.connect(folder / "registry.db")
    before = resident_mb(server)
    start = time.perf_counter()
    service = Service(address)
    service.page("domain:zzzz", "name")
    waited = (time.perf_counter() - start) * 1000
    print(f"From log-in to the first page, with no index: {waited:.0f} ms, {cpu_ms(server):.0f} ms of CPU\n")
    is_good = time_searches(server, service, database)
    print(f"\nResident memory: {before} MB before any search, {resident_mb(server)} MB after all")

    (name,) = database.execute("SELECT name FROM pub_domain LIMIT 1").fetchone()
    time_lookups(address, name, "alone")
    is_over = threading.Event()

    def search_on() -> None:
        while not is_over.is_set():
            service.page("address:ta", "name")

    searching = threading.Thread(target=search_on)
    searching.start()
    time_lookups(address, name, "during searches back to back")
    is_over.set()
    searching.join()
    return is_good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/zoneherald")
    parser.add_argument("--domains", type=int, default=1_000_000)
    parser.add_argument("--dir", type=Path, help="keep the registry here, for the next run")
    parser.add_argument("--address", default="127.0.0.77", help="a loopback address to listen on")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.dir or Path(scratch)
        demo = ["demo", "--no-serve", "--dir", folder, "--domains", str(arguments.domains)]
        subprocess.check_output([arguments.binary, *demo, "--address", arguments.address])
        command = [arguments.binary, "-c", folder / "zoneherald.toml"]
        subprocess.run([*command, "account", "remove", ACCOUNT], capture_output=True, check=False)
        add = ["account", "add", ACCOUNT, "--role", "security", "--password-stdin"]
        subprocess.check_output([*command, *add], input=PASSWORD, text=True)
        with subprocess.Popen([*command, "serve"]) as server:
            try:
                return 0 if measure(server, arguments.address, folder) else 1
            finally:
                server.terminate()


if __name__ == "__main__":
    sys.exit(main())
