#!/usr/bin/env python3
"""Times `audit --contact` and `audit --domain` over a long audit log in SQLite.

The log is written directly, with a true hash chain, and the binary indexes it. Each count is checked
against what was written. Exits with 1 if a count is wrong, or if a search takes longer than the target.
"""

import argparse
import hashlib
import json
import random
import resource
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

Row = tuple[int, int, str, str, str, str, str, str, str]

TARGET_SECONDS = 1.0
RUNS = 5
START_MICROS = 1_767_225_600_000_000
# One entry in this many is a page of search results. The others are look-ups of one domain.
ENTRIES_PER_SEARCH = 50
DOMAINS_PER_PAGE = 50
# One entry in this many has domain 0 and its holder.
ENTRIES_PER_POPULAR = 200
# The domain that this many entries have, spread over the whole log, and no other entry.
RARE, RARE_ENTRIES = 1, 5


def chain_hash(fields: list[str]) -> str:
    """Hashes an entry as src/state/audit/mod.rs does: each field after its length."""
    encoded = (field.encode() for field in ["zoneherald audit 1", *fields])
    return hashlib.sha256(b"".join(len(field).to_bytes(8, "big") + field for field in encoded)).hexdigest()


def entries(count: int, hits: Counter[int]) -> Iterator[Row]:
    """Invents the log, and counts in `hits` the entries that have each domain."""
    chance = random.Random(1)
    rare_entries = set(chance.sample(range(1, count + 1), RARE_ENTRIES))
    last_hash = ""
    for seq in range(1, count + 1):
        is_search = seq % ENTRIES_PER_SEARCH == 0
        domains = {chance.randrange(2, count) for _ in range(DOMAINS_PER_PAGE if is_search else 1)}
        # Half of these entries are pages, which take the longest to read.
        if seq % (2 * ENTRIES_PER_POPULAR) in (0, ENTRIES_PER_POPULAR + 1):
            domains.add(0)
        if seq in rare_entries:
            domains.add(RARE)
        hits.update(domains)
        objects = ",".join(f'"domain d{n}.example",["contact C{n}","R{n}-EX"]' for n in domains)
        action, query = ("search", "name:sample") if is_search else ("look-up", f"d{max(domains)}.example")
        at = START_MICROS + seq * 1_000_000
        content = (f"officer{seq % 20}", "192.0.2.1", action, f"case {seq // 100}", query, f"[{objects}]")
        last_hash = chain_hash([last_hash, str(seq), str(at), *content])
        yield (seq, at, *content, last_hash)


def write_log(state: Path, count: int) -> Counter[int]:
    """Fills an empty log. Returns how many entries have each domain."""
    hits: Counter[int] = Counter()
    with closing(sqlite3.connect(state)) as database, database:
        database.executemany("INSERT INTO audit_entry VALUES (?,?,?,?,?,?,?,?,?)", entries(count, hits))
        head = database.execute("SELECT seq, hash FROM audit_entry ORDER BY seq DESC LIMIT 1").fetchone()
        database.execute("UPDATE audit_mark SET seq = ?, hash = ? WHERE name = 'head'", head)
    return hits


def timed(command: list[str]) -> tuple[str, float, float]:
    """Runs a command. Returns its output, and its seconds by the clock and of CPU."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def count_entries(output: str, options: str) -> int:
    if "--json" in options:
        return len(json.loads(output))
    return len(output.splitlines()) - ("--csv" in options)


def time_searches(audit: list[str], hits: Counter[int]) -> bool:
    searches = [
        ("--domain never.example", 0),
        (f"--domain d{RARE}.example", hits[RARE]),
        (f"--contact R{RARE}-EX", hits[RARE]),
        ("--domain d0.example", hits[0]),
        ("--contact r0-ex", hits[0]),
        ("--contact C0 --csv", hits[0]),
        ("--contact C0 --json", hits[0]),
    ]
    print("| Options | Entries found | Median, ms | Its CPU, ms |")
    print("| --- | --: | --: | --: |")
    is_good = True
    for options, expected in searches:
        outputs, times, work = zip(*(timed([*audit, *options.split()]) for _ in range(RUNS)), strict=True)
        count, median = count_entries(outputs[-1], options), statistics.median(times)
        wrong = "" if count == expected else f", but the log has {expected:,}"
        figures = f"{median * 1000:.0f} | {statistics.median(work) * 1000:.0f}"
        print(f"| `{options}` | {count:,}{wrong} | {figures} |", flush=True)
        is_good &= count == expected and median <= TARGET_SECONDS
    return is_good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/zoneherald")
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument("--verify", action="store_true", help="also time `audit --verify`")
    arguments = parser.parse_args()
    if arguments.entries < RARE_ENTRIES:
        parser.error(f"--entries must be at least {RARE_ENTRIES}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.check_output([arguments.binary, "init", folder, "--zone", "example"])
        audit = [arguments.binary, "-c", f"{folder}/zoneherald.toml", "audit"]
        # Any command makes the state's tables.
        timed(audit)
        state = Path(folder, "state.db")
        hits = write_log(state, arguments.entries)
        _, seconds, work = timed([*audit, "--domain", "never.example"])
        print(f"Indexing {arguments.entries:,} entries: {seconds:.1f} s, {work:.1f} s of CPU")
        print(f"The state then has {state.stat().st_size >> 20} MB\n")
        is_good = time_searches(audit, hits)
        if arguments.verify:
            _, seconds, work = timed([*audit, "--verify"])
            print(f"\nVerifying: {seconds:.1f} s, {work:.1f} s of CPU")
        return 0 if is_good else 1


if __name__ == "__main__":
    sys.exit(main())
