"""A running zoneherald, and its interfaces as a client sees them."""

import http.client
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .machine import PATIENCE, SHARED, Process, on_core, require, require_free, running
from .setup import Setup

# The demo's ports.
WHOIS, HTTP, TRANSFER, ADMIN = 4343, 8080, 5300, 9180
ACCEPT = {"Accept": "application/rdap+json"}


def get(address: tuple[str, int], path: str, headers: dict[str, str]) -> tuple[int, bytes]:
    with closing(http.client.HTTPConnection(*address, timeout=120)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


def whois(address: tuple[str, int], name: str) -> bytes:
    with socket.create_connection(address, timeout=60) as stream, stream.makefile("rb") as answer:
        stream.sendall(f"{name}\r\n".encode())
        return answer.read()


@dataclass(frozen=True)
class Service:
    process: Process
    host: str

    def page(self, path: str, headers: dict[str, str] | None = None) -> bytes:
        status, body = get((self.host, HTTP), path, headers or {})
        require(status == 200, f"{path} answered {status}")
        return body

    def knows(self, name: str) -> bool:
        return whois((self.host, WHOIS), name).lower().startswith(f"domain name: {name}".encode())

    def series(self, name: str) -> list[float]:
        """A metric's value for each set of labels."""
        lines = get((self.host, ADMIN), "/metrics", {})[1].decode().splitlines()
        prefixes = (f"zoneherald_{name} ", f"zoneherald_{name}{{")
        return [float(line.split()[-1]) for line in lines if line.startswith(prefixes)]

    def metric(self, name: str) -> float:
        return sum(self.series(name))

    def wait_until_ready(self) -> float:
        return self.process.wait_for(
            "it was ready", lambda: get((self.host, ADMIN), "/readyz", {})[0] == 200
        )


@contextmanager
def started(
    setup: Setup, folder: Path, core: int | None = None, patience: float = PATIENCE
) -> Iterator[Service]:
    SHARED.stop()
    for port in [WHOIS, HTTP, TRANSFER, ADMIN]:
        require_free((setup.address, port))
    command = [setup.binary, "-c", folder / "zoneherald.toml", "serve"]
    with running(on_core(core, command), folder / "serve.log", patience=patience) as process:
        yield Service(process, setup.address)


@contextmanager
def settled(
    setup: Setup, folder: Path, core: int | None = None, patience: float = PATIENCE
) -> Iterator[Service]:
    """A service that is ready, follows its database, and has gone idle."""
    with started(setup, folder, core, patience) as service:
        service.wait_until_ready()
        # A start from a checkpoint is followed by a comparison with the whole database.
        has_read_all = partial(service.metric, "source_reloads_total")
        service.process.wait_for("it read the whole database", has_read_all, pause=0.2)
        service.process.settle()
        yield service
