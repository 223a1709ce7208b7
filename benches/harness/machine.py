"""Processes, cores and clocks. Every process that starts here is stopped on the way out."""

import functools
import os
import platform
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

T = TypeVar("T")
Command = Sequence[object]

ROOT = Path(__file__).resolve().parents[2]
PEERS = ROOT / "target/peers"
CORES = sorted(os.sched_getaffinity(0))
SERVER_CORE, CLIENT_CORE = CORES[0], CORES[-1]
# Seconds for a server to start or settle, with up to a million names.
PATIENCE = 400


class Failure(Exception):
    """A wrong answer, or a program that did not do its part. The row gives no figure."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Failure(complaint)


def note(text: str) -> None:
    print(f"{time.strftime('%H:%M:%S')} {text}", file=sys.stderr, flush=True)


def once(measure: Callable[[Any], T]) -> "functools.cached_property[T]":
    """A property that rows share. If it fails, the next row does not wait for it to fail again."""
    failures: dict[int, Exception] = {}

    def attempt(self: object) -> T:
        if id(self) not in failures:
            try:
                return measure(self)
            except (Failure, OSError) as failure:
                failures[id(self)] = failure
        raise failures[id(self)]

    return functools.cached_property(attempt)


class SharedServers:
    """The servers that one row leaves running for the next. Only one group runs at a time."""

    def __init__(self) -> None:
        self.stack = ExitStack()
        self.running: dict[object, object] = {}

    def get(self, start: Callable[[], AbstractContextManager[T]]) -> T:
        """What `start` gave last time, if that still runs."""
        if start not in self.running:
            self.stop()
            self.running = {start: self.stack.enter_context(start())}
        return cast(T, self.running[start])

    def stop(self) -> None:
        self.running = {}
        self.stack.close()


# Whatever starts a process for a measurement of its own stops these first.
SHARED = SharedServers()


def on_core(core: int | None, command: Command) -> Command:
    return command if core is None else ["taskset", "-c", core, *command]


def give_way(process_id: int = 0) -> None:
    """The process, or else this thread, stands for another host: it runs when nothing else does."""
    os.sched_setscheduler(process_id, os.SCHED_IDLE, os.sched_param(0))


def run(command: Command, **options: Any) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, check=False, **options)
    require(done.returncode == 0, f"{shlex.join(words)}: {(done.stdout + done.stderr)[-2000:]}")
    return str(done.stdout)


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_megabytes: float
    output: str


def warm(*files: Path) -> None:
    """Puts files into the page cache, which some virtual machines empty within a minute."""
    for path in files:
        with path.open("rb", buffering=0) as file:
            while file.read(1 << 20):
                pass


def timed(command: Command, log: Path) -> Cost:
    """Runs a command to its end. Others' writes are on the disk before the clock starts."""
    SHARED.stop()
    os.sync()
    output = log.with_suffix(".out")
    with output.open("w") as file, running(command, log, stdout=file) as process:
        # The peak that wait4 reports would include our own, which the child inherits.
        peak = 0.0
        while (status := process.child.poll()) is None:
            with suppress(Failure):
                peak = process.megabytes("VmHWM")
            time.sleep(0.02)
        seconds = process.age()
        require(status == 0, process.last_words() + output.read_text()[-2000:])
    return Cost(seconds, peak, output.read_text())


@dataclass(frozen=True)
class Process:
    child: subprocess.Popen[bytes]
    log: Path
    started: float
    patience: float

    def age(self) -> float:
        return time.perf_counter() - self.started

    def last_words(self) -> str:
        return f"the end of {self.log}:\n{self.log.read_text(errors='replace')[-2000:]}"

    def megabytes(self, field: str = "VmRSS") -> float:
        status = Path(f"/proc/{self.child.pid}/status").read_text()
        return int(find(rf"{field}:\s+(\d+)", status)) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.child.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def give_way(self) -> None:
        """With the children that it has. Later ones inherit the priority."""
        give_way(self.child.pid)
        for file in Path("/proc").glob("[0-9]*/status"):
            with suppress(FileNotFoundError, ProcessLookupError):
                if f"\nPPid:\t{self.child.pid}\n" in file.read_text():
                    give_way(int(file.parent.name))

    def wait_for(self, what: str, probe: Callable[[], object], pause: float = 0.02) -> float:
        """Returns the age of the process when the probe first succeeds."""
        deadline = self.age() + self.patience
        while self.age() < deadline:
            if self.child.poll() is not None:
                raise Failure(f"ended before {what}; {self.last_words()}")
            try:
                if probe():
                    return self.age()
            except (ConnectionError, TimeoutError):
                pass
            time.sleep(pause)
        raise Failure(f"waited {self.patience:.0f} s for {what}; {self.last_words()}")

    def settle(self) -> None:
        """Waits out the work that follows a start."""

        def is_idle() -> bool:
            before = self.cpu_seconds()
            time.sleep(1.5)
            return self.cpu_seconds() - before < 0.1

        self.wait_for("it was idle", is_idle)


@contextmanager
def running(
    command: Command,
    log: Path,
    stop: int = signal.SIGTERM,
    patience: float = PATIENCE,
    **options: Any,
) -> Iterator[Process]:
    with log.open("w") as file:
        options = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file, **options}
        started = time.perf_counter()
        child = subprocess.Popen([str(word) for word in command], **options)
    try:
        yield Process(child, log, started, patience)
    finally:
        child.send_signal(stop)
        try:
            child.wait(60)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def require_free(address: tuple[str, int]) -> None:
    """Otherwise we would measure, and send changes to, a server that is not ours."""
    try:
        socket.create_server(address).close()
    except OSError as error:
        raise Failure(f"cannot listen on {address}: {error}; choose another --address") from error


def find(pattern: str, text: str) -> str:
    match = re.search(pattern, text)
    if not match:
        raise Failure(f"expected {pattern!r} in: {text[:2000]}")
    return match[1]


def emptied(folder: Path) -> Path:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    return folder


def kept(folder: Path, make: Callable[[Path], object], version: str = "") -> Path:
    """A folder that later runs use again, if it was finished and is of the same version."""
    mark = folder / "finished"
    if not mark.exists() or mark.read_text() != version:
        make(emptied(folder))
        mark.write_text(version)
    return folder


def busy_cores() -> float:
    """How many cores other programs are using."""

    def ticks() -> int:
        counts = [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]
        return sum(counts) - counts[3] - counts[4]

    before = ticks()
    time.sleep(0.5)
    return (ticks() - before) / os.sysconf("SC_CLK_TCK") / 0.5


def hardware() -> str:
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    processor = model[1] if model else platform.machine()
    return f"{len(CORES)} cores of {processor}, {memory:.0f} GiB, {system}"
