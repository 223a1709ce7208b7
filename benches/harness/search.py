"""The first page of searches, the first time and later, and look-ups while searches run."""

import http.client
import json
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

from .machine import SHARED, Process, find, kept, note, require, run
from .ours import ACCOUNT, AUTHORIZATION, PASSWORD, Ours
from .registry import Registry
from .service import HTTP, Service

# A search is the first only once in the life of a service, so there are several lives.
STARTS, LATER_SEARCHES = 3, 3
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
    ("org:ltd", "name", HOLDERS + "organization LIKE '%ltd%'"),
    ("org:lt", "newest", HOLDERS + "organization LIKE '%lt%'"),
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


@dataclass
class Times:
    """Of one search, in milliseconds."""

    clock: list[float] = field(default_factory=list)
    cpu: list[float] = field(default_factory=list)

    def cells(self) -> str:
        return f"{median(self.clock):.0f} | {median(self.cpu):.0f}"


@dataclass
class Search:
    query: str
    matches: int
    # Whether it asks for another order than the usual one, which the index has ready.
    is_reordered: bool
    first: Times = field(default_factory=Times)
    later: Times = field(default_factory=Times)

    @property
    def first_to_later(self) -> float:
        return median(self.first.clock) / median(self.later.clock)


class Browser:
    """An account that has logged in, and has opened the search page."""

    def __init__(self, host: str) -> None:
        self.host, self.cookie = host, ""
        response, _ = self.send("/search/log-in", {"username": ACCOUNT, "password": PASSWORD})
        self.cookie = response.getheader("Set-Cookie", "").split(";")[0]
        self.csrf = find('name="csrf" value="([^"]+)"', self.send("/search")[1])
        # This keeps the first check of the password out of the first RDAP search.
        self.send("/rdap/help?purpose=benchmark")

    def send(
        self, target: str, form: dict[str, str] | None = None
    ) -> tuple[http.client.HTTPResponse, str]:
        headers = {"Cookie": self.cookie, "Content-Type": "application/x-www-form-urlencoded"}
        method, content = ("POST", urlencode(form)) if form else ("GET", None)
        with closing(http.client.HTTPConnection(self.host, HTTP, timeout=300)) as connection:
            connection.request(method, target, content, headers | AUTHORIZATION)
            response = connection.getresponse()
            body = response.read().decode()
        require(response.status < 400, f"{target} answered {response.status}")
        return response, body

    def page(self, query: str, sort: str) -> int:
        form = {"csrf": self.csrf, "purpose": "benchmark", "q": query, "sort": sort}
        results = self.send("/search", form)[0].getheader("Location", "").partition("#")[0]
        return int(find(r"<h2>(\d+) domain", self.send(results)[1]))

    def rdap(self, query: str) -> int:
        answer = json.loads(self.send(f"/rdap/{query}&count=true&purpose=benchmark")[1])
        return int(answer["paging_metadata"]["totalCount"])


def expected_counts(registry: Registry) -> dict[str, int]:
    """What SQL counts for each query. That takes most of a minute, so later runs use it again."""
    questions = {query: sql for query, _, sql in PAGE} | dict(RDAP)

    def count(folder: Path) -> None:
        note("counting the searches' matches in SQL")
        counts = {query: registry.query(sql)[0][0] for query, sql in questions.items()}
        (folder / "counts.json").write_text(json.dumps(counts))

    folder = kept(registry.demo / "searches", count, json.dumps(questions))
    return dict(json.loads((folder / "counts.json").read_text()))


def cpu_ms(process: Process) -> float:
    """Of the search threads together: unlike the clock's time, it holds on a busy machine too."""
    total = 0
    for thread in Path(f"/proc/{process.child.pid}/task").iterdir():
        with suppress(OSError):
            if (thread / "comm").read_text() == "search\n":
                total += int((thread / "schedstat").read_text().split()[0])
    return total / 1e6


def time_searches(service: Service, browser: Browser, searches: dict[str, Search]) -> None:
    asks: dict[str, Callable[[], int]] = {
        query: partial(browser.page, query, sort) for query, sort, _ in PAGE
    }
    asks |= {query: partial(browser.rdap, query) for query, _ in RDAP}
    for query, search in searches.items():
        for times in [search.first, *[search.later] * LATER_SEARCHES]:
            used, start = cpu_ms(service.process), time.perf_counter()
            count = asks[query]()
            times.clock.append(1e3 * (time.perf_counter() - start))
            times.cpu.append(cpu_ms(service.process) - used)
            require(count == search.matches, f"{query} has {count}, but SQL counts {search.matches}")


def time_lookups(ours: Ours, browser: Browser) -> list[str]:
    def lookups(label: str) -> str:
        url = f"http://{browser.host}:{HTTP}/rdap/domain/{ours.registry.first_name}"
        report = run(["wrk", "-t1", "-c8", f"-d{ours.setup.seconds(3)}s", "--latency", url])
        require("Non-2xx" not in report, report)
        rate, middle, tail = (find(rf"{key}\s+(\S+)", report) for key in ["Requests/sec:", " 50%", " 99%"])
        return f"Look-ups {label}: {float(rate):,.0f} a second, median {middle}, 99th percentile {tail}"

    def search_on() -> None:
        while not is_over.is_set():
            browser.page("address:ta", "name")

    alone, is_over = lookups("alone"), threading.Event()
    with ThreadPoolExecutor(1) as other:
        searching = other.submit(search_on)
        try:
            during = lookups("during searches back to back")
        finally:
            is_over.set()
        searching.result()
    return [alone, during]


def measure(ours: Ours) -> tuple[list[Search], str]:
    """The searches with their times, and a report."""
    reordered = {query for query, sort, _ in PAGE if sort != "name"}
    reordered |= {query for query, _ in RDAP if "sort=" in query}
    counts = expected_counts(ours.registry)
    searches = {query: Search(query, count, query in reordered) for query, count in counts.items()}
    lines = [
        "| Search | Matches | First time, ms | Its CPU, ms | Later, ms | Its CPU, ms |",
        "| --- | --: | --: | --: | --: | --: |",
    ]
    note("zoneherald takes searches")
    SHARED.stop()
    with ours.account():
        for _ in range(ours.setup.rounds(STARTS) - 1):
            with ours.settled() as service:
                time_searches(service, Browser(service.host), searches)
        with ours.settled() as service:
            before, browser = service.process.megabytes(), Browser(service.host)
            time_searches(service, browser, searches)
            after, lookups = service.process.megabytes(), time_lookups(ours, browser)
    for search in searches.values():
        label = f"`{search.query}`{', in another order' if search.is_reordered else ''}"
        lines.append(f"| {label} | {search.matches:,} | {search.first.cells()} | {search.later.cells()} |")
    lines.append(f"Resident memory: {before:,.0f} MB before any search, {after:,.0f} MB after all")
    return list(searches.values()), "\n".join([*lines, *lookups])
