"""The rows: what is compared with what, and the targets."""

import os
import subprocess
from collections.abc import Callable
from statistics import median

from . import deposit, lookups, many_zones
from . import search as searches
from .figures import Figure, Result
from .following import CHANGES_A_SECOND, Following, LargeFollowing
from .knot import Knot
from .lookups import Turns
from .machine import ROOT, SHARED, find, once, require, run
from .ours import ZONE_FILE, Ours, Start
from .registry import Registry
from .setup import Setup

# rdap-srv needs about 13 kB of memory for each answer.
RDAP_DOMAINS = 100_000
LATER_SEARCH_MS = 200
# The names of costs, which `growth` takes from the saved results.
FIRST_SIGNING, READY, RESIDENT = "First signing, verified", "Start to ready", "Resident memory"


class Bench:
    """Holds the measurements, so that rows which need the same one share it."""

    def __init__(self, setup: Setup, domains: int, saved: dict[str, Result]) -> None:
        self.setup, self.domains, self.saved = setup, domains, saved
        self.ours = Ours(Registry(setup, domains))
        self.knot, self.following = Knot(self.ours), Following(self.ours)
        self.small = Ours(Registry(setup, RDAP_DOMAINS)) if domains > RDAP_DOMAINS else self.ours
        self.tenfold = LargeFollowing(Ours(Registry(setup, 10 * domains)))

    def prepare(self, rows: list[str]) -> list[object]:
        """Makes the programs and the data that the rows would otherwise make on their way."""
        made: list[object] = [self.setup.knot.root, self.ours.registry.demo]
        if "verify" in rows:
            made.append(self.setup.cryptography)
        if {"change", "beside", "stream"} & set(rows):
            made.append(self.following.postgres.folder)
        if "search" in rows:
            searches.expected_counts(self.ours.registry)
        if "escrow" in rows:
            made.append(deposit.file(self.setup, self.domains))
        if "rdap" in rows:
            with self.small.settled() as service:
                made.append(lookups.rdap_answers(self.small, service))
            made.append(self.setup.rdap_srv)
        if "scale" in rows:
            made.append(self.tenfold.prepare())
        if "growth" in rows:
            made.append(self.tenfold.registry.demo)
        return made

    def saved_result(self, row: str) -> Result:
        require(row in self.saved, f"there is no saved result of {row}; run that row first")
        return self.saved[row]

    @once
    def cryptography(self) -> list[float]:
        """Seconds for one signature and one verification, just after our build."""
        program, _ = self.setup.cryptography, self.ours.build
        return [float(seconds) for seconds in run([program]).split()]


def verify(bench: Bench) -> Result:
    """database to verified file, against kzonesign with --verify, and the bare cryptography"""
    sign_one, verify_one = bench.cryptography
    ours, signing = bench.ours.build.seconds, bench.knot.signing.seconds
    verifying = bench.knot.verifying.seconds
    bare = bench.ours.records["RRSIG"] * (sign_one + verify_one)
    work, peer = "Database to signed file, verified", bench.knot.label("kzonesign")
    return Result(
        [
            Figure(work, "s", ours, "at most", 0.33, f"{peer}, then --verify", signing + verifying),
            Figure(work, "s", ours, "at most", None, "the bare cryptography", bare),
        ],
        f"kzonesign --verify took {verifying:.1f} s to accept our file. With every core at work, a "
        f"bare signature takes {1e6 * sign_one:.1f} µs, and a verification {1e6 * verify_one:.1f} µs.",
        {
            FIRST_SIGNING: (ours, "s"),
            "Zone file": ((bench.ours.signed / ZONE_FILE).stat().st_size / 1e6, "MB"),
        },
    )


def sign(bench: Bench) -> Result:
    """the same less verification, against kzonesign"""
    ours, theirs = bench.ours.build, bench.knot.signing
    verifying = float(find(r'"gate_seconds":\s*([\d.e-]+)', ours.output))
    work, peer = "Database to signed file, less verification", bench.knot.label("kzonesign")
    return Result(
        [Figure(work, "s", ours.seconds - verifying, "at most", 0.4, peer, theirs.seconds)],
        f"{bench.ours.records['RRSIG']:,} signatures; verification took {verifying:.1f} s; "
        f"peak memory {ours.peak_megabytes:,.0f} MB, kzonesign's {theirs.peak_megabytes:,.0f} MB.",
    )


def start(bench: Bench) -> Result:
    """from a checkpoint: the first answer against a full load, and ready against knotd"""
    theirs, starts = bench.knot.serving, bench.ours.starts
    ours, full = Start.median(starts.from_checkpoint), Start.median(starts.full_load)
    answers = [it.first_answer for it in starts.from_checkpoint]
    first, ready = "Start to the first answer, from a checkpoint", f"{READY}, from a checkpoint"
    return Result(
        [
            Figure(first, "s", ours.first_answer, "at most", 0.25, "a full load", full.first_answer),
            Figure(ready, "s", ours.ready, "at most", 0.04, bench.knot.label("knotd"), theirs.ready),
        ],
        f"The first answer came after {min(answers):.2f} s at best, and {max(answers):.2f} s at "
        f"worst. With no checkpoint, the service was ready after {full.ready:.1f} s.",
        {
            first: (ours.first_answer, "s"),
            "Start to the first answer, by a full load": (full.first_answer, "s"),
            READY: (ours.ready, "s"),
        },
    )


def memory(bench: Bench) -> Result:
    """resident and peak, against knotd"""
    signing, theirs = bench.ours.build.peak_megabytes, bench.knot.serving.megabytes
    ours, peer = bench.ours.serving, bench.knot.label("knotd")
    peak = max(signing, ours.peak_megabytes)
    return Result(
        [
            Figure(f"{RESIDENT}, all interfaces", "MB", ours.megabytes, "at most", 0.7, peer, theirs),
            Figure("Peak memory", "MB", peak, "at most", 1, f"{peer}, resident", theirs),
        ],
        f"{ours.megabytes_before_search:,.0f} MB before the first search; the peak is "
        f"{ours.peak_megabytes:,.0f} MB in service and {signing:,.0f} MB in the first signing.",
        {RESIDENT: (ours.megabytes, "MB"), "Peak memory": (peak, "MB")},
    )


def axfr(bench: Bench) -> Result:
    """the whole zone with TSIG, against knotd"""
    theirs, ours = bench.knot.serving.axfr, bench.ours.axfr
    return Result(
        [Figure("AXFR with TSIG", "s", ours, "at most", 1, bench.knot.label("knotd"), theirs)],
        f"{bench.ours.records.total():,} records.",
        {"One AXFR, on loopback": (ours, "s")},
    )


def search(bench: Bench) -> Result:
    """the first search of a field, against a later one"""
    made, report = searches.measure(bench.ours)

    def worst(work: str, is_reordered: bool, target: float | None) -> Figure:
        among = (it for it in made if it.is_reordered == is_reordered)
        it = max(among, key=lambda it: it.first_to_later)
        first, later = median(it.first.clock), median(it.later.clock)
        return Figure(f"{work}, at worst", "ms", first, "at most", target, "a later one", later)

    return Result(
        [worst("The first search of a field", False, 2), worst("The first use of a sort order", True, None)],
        f"Over all {len(made)} searches, the median ratio is "
        f"{median(it.first_to_later for it in made):.2f}.",
        report=report,
        is_good=all(median(it.later.clock) <= LATER_SEARCH_MS for it in made),
    )


def change(bench: Bench) -> Result:
    """one commit on PostgreSQL to IXFR, against a DNS UPDATE of knotd"""
    theirs, ours = bench.knot.serving.updates, bench.following.single
    work, peer = "One commit to IXFR, median", f"{bench.knot.label('knotd')}, one UPDATE"
    return Result(
        [Figure(work, "ms", 1e3 * median(ours), "under", 0.15, peer, 1e3 * median(theirs))],
        f"The slowest of {len(ours)} took {1e3 * max(ours):,.0f} ms; "
        f"the slowest of knotd's {len(theirs)}, {1e3 * max(theirs):,.0f} ms.",
    )


def beside(bench: Bench) -> Result:
    """a change to a small zone during another's full build, against its usual time"""
    times, work = bench.following.beside_build, "A change during another zone's full build, median"
    during, usual = 1e3 * median(times.during), 1e3 * median(times.usual)
    return Result(
        [Figure(work, "ms", during, "at most", 3, "its usual time", usual)],
        f"The build took {times.build:.0f} s. The slowest change during it took "
        f"{1e3 * max(times.during):,.0f} ms; the slowest before it, {1e3 * max(times.usual):,.0f} ms.",
    )


def stream(bench: Bench) -> Result:
    """500 changes a second for a minute: the backlog, and look-ups against nginx meanwhile"""
    it, work = bench.following.stream, f"{CHANGES_A_SECOND} changes a second"
    backlog, ours, nginx = max(it.lags[-CHANGES_A_SECOND:]), 1e3 * it.busy.ours, 1e3 * it.busy.nginx
    return Result(
        [
            Figure(f"{work}: committed", "/s", it.rate, "at least", 0.98 * CHANGES_A_SECOND),
            Figure(f"{work}: lag at the end", "s", backlog, "under", 1),
            Figure(f"{work}: look-up p99", "ms", ours, "at most", 2, "nginx meanwhile", nginx),
        ],
        f"All {len(it.lags):,} changes came by IXFR: the median after {median(it.lags):.2f} s, "
        f"the slowest after {max(it.lags):.2f} s. With no changes, the p99 is "
        f"{1e3 * it.idle.ours:.2f} ms, and nginx's {1e3 * it.idle.nginx:.2f} ms.",
    )


def rates(work: str, ours: Turns, target: float, peer: str, theirs: Turns) -> Figure:
    pairs = zip(ours.per_second, theirs.per_second, strict=True)
    return Figure(
        work,
        "/s",
        median(ours.per_second),
        "at least",
        target,
        peer,
        median(theirs.per_second),
        rounds=[our_rate / their_rate for our_rate, their_rate in pairs],
        our_cpu=median(ours.cpu_microseconds),
        their_cpu=median(theirs.cpu_microseconds),
    )


def whois(bench: Bench) -> Result:
    """a connection a query, against a bare loop"""
    ours, bare = lookups.port_43(bench.ours)
    return Result(
        [rates("WHOIS, one core", ours, 0.95, "bare loop", bare)],
        f"Use of the server's core: zoneherald {ours.busy:.0%}, the loop {bare.busy:.0%}.",
    )


def rdap(bench: Bench) -> Result:
    """look-ups of random names, against rdap-srv and nginx"""
    (ours, icann, nginx), size = lookups.rdap(bench.small)
    work = "RDAP, one core"
    return Result(
        [rates(work, ours, 4.5, "rdap-srv", icann), rates(work, ours, 0.7, "nginx, a fixed body", nginx)],
        f"{bench.small.registry.domains:,} domains; the median answer has {size:,} bytes. Use of the "
        f"server's core: zoneherald {ours.busy:.0%}, rdap-srv {icann.busy:.0%}, nginx {nginx.busy:.0%}.",
    )


def idle(bench: Bench) -> Result:
    """the CPU of an idle service with 500 small zones, less that with 5"""
    zones = 20 if bench.setup.quick else 500
    few, many = (many_zones.idle_percent(bench.setup, count) for count in [5, zones])
    work = f"Idle CPU with {zones} small zones, less that with 5"
    return Result(
        [Figure(work, "points", many - few, "at most", 2)],
        f"{many:.1f}% of a core with {zones} zones, and {few:.1f}% with 5.",
    )


def escrow(bench: Bench) -> Result:
    """the memory that importing a deposit takes"""
    cost = deposit.load(bench.setup, bench.domains)
    figure = Figure("Importing a deposit: peak memory", "MB", cost.peak_megabytes, "under", 300)
    return Result([figure], f"The import took {cost.seconds:.0f} s.")


def tenfold(bench: Bench, work: str, unit: str, ours: float, target: float, base: float) -> Figure:
    larger, smaller = f"{10 * bench.domains:,} domains", f"{bench.domains:,} domains"
    return Figure(f"{larger}: {work}", unit, ours, "at most", target, smaller, base)


def scale(bench: Bench) -> Result:
    """one commit to IXFR among ten times the domains, against the saved figure; only when named"""
    base, times = bench.saved_result("change").figures[0].ours, bench.tenfold.single
    return Result(
        [tenfold(bench, "one commit to IXFR", "ms", 1e3 * median(times), 1.5, base)],
        f"The slowest of {len(times)} took {1e3 * max(times):,.0f} ms.",
    )


def growth(bench: Bench) -> Result:
    """signing, start and memory with ten times the domains, likewise; only when named"""
    rows = {FIRST_SIGNING: "verify", READY: "start", RESIDENT: "memory"}
    base = {cost: bench.saved_result(row).costs[cost][0] for cost, row in rows.items()}
    ours = bench.tenfold.ours
    signing, megabytes = ours.build.seconds, ours.serving.megabytes
    return Result(
        [
            tenfold(bench, "signed and verified", "s", signing, 12, base[FIRST_SIGNING]),
            tenfold(bench, "start to ready", "s", ours.start().ready, 12, base[READY]),
            tenfold(bench, "resident memory", "MB", megabytes, 12, base[RESIDENT]),
        ]
    )


def answer(bench: Bench) -> Result:
    """a commit to its WHOIS answer on each engine, by benches/commit_to_answer.rs"""
    SHARED.stop()
    command = ["cargo", "bench", "--quiet", "--profile", "dev", "--bench", "commit_to_answer"]
    env = os.environ | {
        "ZONEHERALD": str(bench.setup.binary),
        "DOMAINS": str(min(bench.domains, 100_000)),
        "COMMITS": "20" if bench.setup.quick else "200",
    }
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False, cwd=ROOT, env=env)
    # It prints its own figures, and exits with 1 if it misses a target.
    has_ended = done.returncode in (0, 1) and done.stdout
    require(has_ended, f"{' '.join(command)} exited with {done.returncode}: {done.stdout}")
    return Result(report=done.stdout.strip(), is_good=done.returncode == 0)


# In the order that they run. Those that time a signing come before those that only need one, and
# those that share servers are neighbours.
ROWS: dict[str, Callable[[Bench], Result]] = {
    row.__name__: row
    for row in [
        verify,
        sign,
        start,
        memory,
        axfr,
        search,
        change,
        beside,
        stream,
        whois,
        rdap,
        idle,
        escrow,
        answer,
        scale,
        growth,
    ]
}
ONLY_WHEN_NAMED = {"scale", "growth"}
