"""Look-ups a second: the server on one core, its client on another, the servers taking turns."""

import http.client
import json
import os
import random
import statistics
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .machine import (
    CLIENT_CORE,
    SERVER_CORE,
    Command,
    Process,
    emptied,
    find,
    kept,
    note,
    on_core,
    require,
    require_free,
    run,
    running,
)
from .ours import Ours
from .service import ACCEPT, HTTP, WHOIS, Service, get, whois
from .setup import Setup

RDAP_SRV, NGINX, BARE = 8081, 8082, 4344
# A turn is one second, which is the least that wrk takes.
ROUNDS, SECONDS, SAMPLE = 15, 1, 500


@dataclass(frozen=True)
class Load:
    """What a client got in one turn."""

    answers: float
    per_second: float


@dataclass(frozen=True)
class Turns:
    """One server's figures in each round."""

    per_second: list[float]
    cpu_microseconds: list[float]

    @property
    def busy(self) -> float:
        """The share of its core that the server used. Far below 1, the client set the pace."""
        pairs = zip(self.per_second, self.cpu_microseconds, strict=True)
        return statistics.median(rate * cpu / 1e6 for rate, cpu in pairs)


def in_turns(setup: Setup, servers: dict[int, Process], load: Callable[[int], Load]) -> list[Turns]:
    """The servers are given by port. Every other round goes backwards, so that drift cancels."""
    turns = {port: Turns([], []) for port in servers}
    for number in range(setup.rounds(ROUNDS)):
        for port in reversed(servers) if number % 2 else servers:
            before, done = servers[port].cpu_seconds(), load(port)
            used = servers[port].cpu_seconds() - before
            require(done.answers, f"port {port} gave no answer in a whole turn")
            turns[port].per_second.append(done.per_second)
            turns[port].cpu_microseconds.append(1e6 * used / done.answers)
    return list(turns.values())


@contextmanager
def peer(
    command: Command, address: tuple[str, int], log: Path, core: int | None, **env: str
) -> Iterator[Process]:
    require_free(address)
    with running(on_core(core, command), log, cwd=log.parent, env=os.environ | env) as process:
        yield process


@contextmanager
def nginx(setup: Setup, body: bytes, core: int | None = None) -> Iterator[Process]:
    """It gives the same body to every request."""
    address, folder = (setup.address, NGINX), emptied(setup.work / "nginx")
    (folder / "nginx.conf").write_text(nginx_settings(address, body))
    command = ["nginx", "-p", folder, "-e", "stderr", "-c", "nginx.conf"]
    with peer(command, address, folder / "log", core) as process:
        process.wait_for("it answered", lambda: get(address, "/", {}))
        require(get(address, "/rdap/domain/a", ACCEPT) == (200, body), "nginx has another body")
        yield process


def nginx_settings(address: tuple[str, int], body: bytes) -> str:
    """The body comes from memory. `geo` holds it, as `return` takes no $ and only 4 kB."""
    text = body.decode()
    parts = [text[at : at + 3000] for at in range(0, len(text), 3000)]
    parts = [part.replace("\\", "\\\\").replace("'", "\\'") for part in parts]
    variables = "".join(f"geo $part{at} {{ default '{part}'; }}\n" for at, part in enumerate(parts))
    users = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    return f"""
        daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log off; keepalive_requests 1000000000; default_type application/rdap+json;
            {" ".join(f"{user}_temp_path temporary;" for user in users)}
            {variables}
            server {{
                listen {address[0]}:{address[1]};
                return 200 {"".join(f"$part{at}" for at in range(len(parts)))};
            }}
        }}
    """


def rdap_answers(ours: Ours, service: Service) -> Path:
    """Our answer for every name, as the files that rdap-srv loads. Later runs use them again."""

    def save(folder: Path) -> None:
        note("saving our answers for rdap-srv")
        (folder / "data").mkdir()
        connection = http.client.HTTPConnection(ours.setup.address, HTTP, timeout=60)
        with closing(connection):
            for name in ours.registry.names.read_text().split():
                connection.request("GET", f"/rdap/domain/{name}", headers=ACCEPT)
                response = connection.getresponse()
                require(response.status == 200, f"{name} answered {response.status}")
                (folder / f"data/{name}.json").write_bytes(response.read())

    # Another binary needs new files only if its answers are of another size.
    size = len(service.page(f"/rdap/domain/{ours.registry.first_name}", ACCEPT))
    return kept(ours.registry.folder / "rdap-srv", save, f"{size} {ours.setup.address}")


def check_rdap(address: tuple[str, int], rows: list[tuple[str, str, str]]) -> None:
    for name, roid, hosts in rows:
        status, body = get(address, f"/rdap/domain/{name}", ACCEPT)
        require(status == 200, f"{address} answered {status} for {name}")
        answer = json.loads(body)
        servers = {server["ldhName"].lower() for server in answer["nameservers"]}
        found = answer["ldhName"].lower(), answer["handle"], servers
        require(found == (name, roid, set(hosts.split(","))), f"{address} gave {found} for {name}")


def rdap(ours: Ours) -> tuple[list[Turns], int]:
    """The rates of zoneherald, rdap-srv and nginx, and the size of a typical answer."""
    setup, host, names = ours.setup, ours.setup.address, ours.registry.names
    program = setup.rdap_srv
    rows = ours.registry.query("""SELECT name, roid, group_concat(host)
        FROM pub_domain JOIN pub_domain_ns ON domain = name GROUP BY name""")
    rows = random.Random(1).choices(rows, k=SAMPLE)
    paths = [f"/rdap/domain/{row[0]}" for row in rows]
    options = {"LISTEN_ADDR": host, "LISTEN_PORT": RDAP_SRV, "DATA_DIR": "data", "LOG": "warn"}
    env = {f"RDAP_SRV_{key}": str(value) for key, value in options.items()}
    # It would otherwise read its folder again and again, for a sign to reload.
    env["RDAP_SRV_AUTO_RELOAD"] = "false"

    def load(port: int) -> Load:
        script = Path(__file__).with_name("names.lua")
        wrk = ["wrk", "-t1", "-c64", f"-d{SECONDS}s", "--timeout=10s", "-s", script]
        report = run(on_core(CLIENT_CORE, [*wrk, f"http://{host}:{port}", "--", names]))
        require("Non-2xx" not in report and "Socket errors" not in report, report)
        answers, rate = find(r"(\d+) requests in", report), find(r"Requests/sec:\s+(\S+)", report)
        return Load(float(answers), float(rate))

    note("RDAP: zoneherald, rdap-srv and nginx")
    with ours.settled(SERVER_CORE) as service:
        answers = rdap_answers(ours, service)
        bodies = [service.page(path, ACCEPT) for path in paths]
        size = statistics.median_low(map(len, bodies))
        body = next(body for body in bodies if len(body) == size)
        with (
            peer([program], (host, RDAP_SRV), answers / "log", SERVER_CORE, **env) as icann,
            nginx(setup, body, SERVER_CORE) as fixed,
        ):
            icann.wait_for("it answered", lambda: get((host, RDAP_SRV), paths[0], ACCEPT))
            for port in [HTTP, RDAP_SRV]:
                check_rdap((host, port), rows)
            os.sync()
            servers = {HTTP: service.process, RDAP_SRV: icann, NGINX: fixed}
            return in_turns(setup, servers, load), size


def port_43(ours: Ours) -> list[Turns]:
    """The rates of zoneherald and of the bare loop."""
    setup, host, name = ours.setup, ours.setup.address, ours.registry.first_name
    names, folder = ours.registry.names, emptied(setup.work / "bare")

    def load(port: int) -> Load:
        command = [setup.load, "whois", f"{host}:{port}", names, SECONDS]
        report = run(on_core(CLIENT_CORE, command + ([name] if port == BARE else [])))
        return Load(*map(float, report.split()))

    note("WHOIS: zoneherald and the bare loop")
    with ours.settled(SERVER_CORE) as service:
        (folder / "answer").write_bytes(whois((host, WHOIS), name))
        command = [setup.load, "bare", f"{host}:{BARE}", folder / "answer"]
        with peer(command, (host, BARE), folder / "log", SERVER_CORE) as bare:
            bare.wait_for("it answered", lambda: whois((host, BARE), name))
            return in_turns(setup, {WHOIS: service.process, BARE: bare}, load)
