"""A PostgreSQL of our own, with a copy of the demo registry and its default, durable settings."""

import csv
import os
import signal
import socket
import struct
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from . import changes
from .machine import (
    Failure,
    Process,
    kept,
    note,
    once,
    require,
    require_free,
    run,
    running,
)
from .registry import Registry

PORT = 15432
# PostgreSQL will not run as root.
NOBODY = 65534
OWNER: dict[str, Any] = {"user": NOBODY, "group": NOBODY} if os.geteuid() == 0 else {}


class Session:
    """The simple query protocol: a client that adds nothing to the time of a commit."""

    def __init__(self, host: str) -> None:
        self.socket = socket.create_connection((host, PORT), timeout=600)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = self.socket.makefile("rb")
        self.exchange(b"", struct.pack("!HH", 3, 0) + b"user\0postgres\0\0")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stream.close()
        self.socket.close()

    def commit(self, statements: str) -> None:
        """The statements of one query are one transaction."""
        self.exchange(b"Q", statements.encode() + b"\0")

    def exchange(self, kind: bytes, body: bytes) -> None:
        self.socket.sendall(kind + (len(body) + 4).to_bytes(4) + body)
        while kind != b"Z":
            head = self.stream.read(5)
            require(len(head) == 5, "PostgreSQL closed the connection")
            kind, body = head[:1], self.stream.read(int.from_bytes(head[1:]) - 4)
            if kind == b"E":
                raise Failure("PostgreSQL: " + body.replace(b"\0", b" ").decode())


@dataclass
class Postgres:
    registry: Registry

    @property
    def host(self) -> str:
        return self.registry.setup.address

    @property
    def url(self) -> str:
        return f"postgres://postgres@{self.host}:{PORT}/postgres"

    @once
    def folder(self) -> Path:
        return kept(self.registry.folder / "postgres", self.fill)

    @contextmanager
    def serving(self) -> Iterator[Process]:
        with self.server(self.folder) as process, Session(self.host) as session:
            for statements in [changes.UNDO, "VACUUM", "CHECKPOINT"]:
                session.commit(statements)
            yield process

    @contextmanager
    def server(self, folder: Path, *options: str) -> Iterator[Process]:
        require_free((self.host, PORT))
        command = ["postgres", "-Ddata", f"-h{self.host}", f"-p{PORT}", "-k", "", *options]
        probe = ["pg_isready", "-q", "-d", self.url]
        with running(command, folder / "log", signal.SIGINT, cwd=folder, **OWNER) as process:
            process.wait_for("it answered", lambda: not subprocess.call(probe), pause=0.1)
            yield process

    def fill(self, folder: Path) -> None:
        setup = self.registry.setup
        tables = self.registry.query("""SELECT name FROM sqlite_master WHERE type = 'table'
            AND name LIKE 'pub%' AND name NOT IN ('pub_change', 'pub_meta')""")
        note(f"copying {self.registry.domains:,} domains to PostgreSQL")
        if OWNER:
            os.chown(folder, NOBODY, NOBODY)
            is_open = all(parent.stat().st_mode & 1 for parent in folder.parents)
            require(is_open, f"the user nobody cannot reach {folder}; choose another --work")
        options = ["--no-sync", "--auth=trust", "--username=postgres", "-EUTF8", "--locale=C"]
        run(["initdb", *options, "data"], cwd=folder, **OWNER)
        psql = ["psql", "-Xq", "-vON_ERROR_STOP=1", self.url]
        hurry = ["-F", "--shared_buffers=1GB", "--wal_level=minimal", "--max_wal_senders=0"]
        with self.server(folder, *hurry), self.registry.connect() as database:
            run(psql, input=run([setup.binary, "source", "schema", "postgres"]))
            for (table,) in tables:
                rows = database.execute(f"SELECT * FROM {table}")
                columns = ", ".join(column[0] for column in rows.description)
                # As a replica, the session fires no triggers.
                copy = f"""SET session_replication_role = replica; TRUNCATE {table};
                    COPY {table} ({columns}) FROM STDIN (FORMAT csv, FREEZE)"""
                command = [*psql, "-c", copy]
                with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as client:
                    assert client.stdin is not None
                    csv.writer(client.stdin).writerows(rows)
                require(client.returncode == 0, f"PostgreSQL did not take {table}")
            run([*psql, "-c", "VACUUM ANALYZE"])
