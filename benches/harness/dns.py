"""Just enough DNS to time a transfer or an update: TCP, with TSIG on the query."""

import base64
import hmac
import secrets
import socket
import statistics
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from .machine import Failure, find, require, run

ZONE = "test"
NS, SOA, DS, RRSIG, TSIG, IXFR, AXFR = 2, 6, 43, 46, 250, 251, 252
IN, ANY = 1, 255
KEY_NAME, KEY = "bench", base64.b64encode(secrets.token_bytes(32)).decode()


def wire(name: str) -> bytes:
    return b"".join(bytes([len(label)]) + label.encode() for label in name.split(".")) + b"\0"


def record(owner: str, kind: int, data: bytes, klass: int = IN, ttl: int = 3600) -> bytes:
    return wire(owner) + struct.pack("!HHIH", kind, klass, ttl, len(data)) + data


def signed_query(zone: str, kind: int, authority: list[bytes], opcode: int = 0) -> bytes:
    """RFC 8945, 4.3."""
    head = struct.pack("!5H", 1, opcode << 11, 1, 0, len(authority))
    body = wire(zone) + struct.pack("!HH", kind, IN) + b"".join(authority)
    stamp = wire("hmac-sha256") + int(time.time()).to_bytes(6) + struct.pack("!H", 300)
    variables = wire(KEY_NAME) + struct.pack("!HI", ANY, 0) + stamp + bytes(4)
    mac = hmac.digest(base64.b64decode(KEY), head + b"\0\0" + body + variables, "sha256")
    data = stamp + struct.pack("!H", len(mac)) + mac + struct.pack("!3H", 1, 0, 0)
    return head + b"\0\1" + body + record(KEY_NAME, TSIG, data, ANY, 0)


def read_name(message: bytes, at: int) -> tuple[str, int]:
    labels, end = [], 0
    while length := message[at]:
        if length >= 0xC0:
            end, at = end or at + 2, (length & 0x3F) << 8 | message[at + 1]
        else:
            labels.append(message[at + 1 : at + 1 + length])
            at += 1 + length
    return b".".join(labels).decode().lower(), end or at + 1


@dataclass(frozen=True)
class Record:
    owner: str
    kind: int
    # An SOA's serial, an NS's host, or the type that an RRSIG covers.
    value: int | str | None


def answers(message: bytes) -> Iterator[Record]:
    questions, count = struct.unpack_from("!HH", message, 4)
    at = read_name(message, 12)[1] + 4 if questions else 12
    for _ in range(count):
        owner, at = read_name(message, at)
        kind, length = struct.unpack_from("!H6xH", message, at)
        data, at = at + 10, at + 10 + length
        value: int | str | None = None
        if kind == SOA:
            value = int.from_bytes(message[at - 20 : at - 16])
        elif kind == NS:
            value = read_name(message, data)[0]
        elif kind == RRSIG:
            value = int.from_bytes(message[data : data + 2])
        yield Record(owner, kind, value)


class Client:
    """One connection to a primary, for one zone."""

    def __init__(self, address: tuple[str, int], zone: str = ZONE) -> None:
        self.zone = zone
        self.socket = socket.create_connection(address, timeout=60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = self.socket.makefile("rb", buffering=1 << 20)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stream.close()
        self.socket.close()

    def send(self, query: bytes) -> None:
        self.socket.sendall(len(query).to_bytes(2) + query)

    def receive(self) -> bytes:
        message = self.stream.read(int.from_bytes(self.stream.read(2)))
        if len(message) < 12:
            raise ConnectionError("the primary closed the connection")
        if rcode := message[3] & 15:
            raise Failure(f"the primary answered with RCODE {rcode}")
        return message

    def serial(self) -> int:
        self.send(signed_query(self.zone, SOA, []))
        return int(next(answers(self.receive())).value or 0)

    def update(self, additions: list[bytes]) -> None:
        self.send(signed_query(self.zone, SOA, additions, opcode=5))
        self.receive()

    def added_since(self, serial: int) -> tuple[int, set[Record]]:
        """The newest serial, and what an IXFR adds on the way to it."""
        soa = record(self.zone, SOA, b"\0\0" + struct.pack("!I16x", serial))
        self.send(signed_query(self.zone, IXFR, [soa]))
        newest, soas, added = serial, 0, set()
        while True:
            for found in answers(self.receive()):
                soas += found.kind == SOA
                if found.kind != SOA:
                    require(soas > 1, "an IXFR was answered with the whole zone")
                    if soas % 2:
                        added.add(found)
                elif soas == 1 and found.value != serial:
                    newest = int(found.value or 0)
                elif soas == 1 or (soas % 2 == 0 and found.value == newest):
                    return newest, added

    def drain_zone(self, records: int) -> float:
        """Times an AXFR. It reads only the headers, so that the server sets the pace."""
        started, left = time.perf_counter(), records + 1
        self.send(signed_query(self.zone, AXFR, []))
        while left > 0:
            message = self.receive()
            left -= int.from_bytes(message[6:8])
        seconds = time.perf_counter() - started
        is_whole = left == 0 and list(answers(message))[-1].kind == SOA
        require(is_whole, f"the AXFR does not have the file's {records:,} records")
        return seconds


def has_zone(address: tuple[str, int], zone: str = ZONE) -> bool:
    with Client(address, zone) as client:
        try:
            return client.serial() > 0
        except Failure:
            return False


def time_axfr(address: tuple[str, int], records: int) -> float:
    """The median of three, after one that kdig parses and authenticates."""
    server = [f"@{address[0]}", "-p", address[1], "-y", f"hmac-sha256:{KEY_NAME}:{KEY}"]
    report = run(["sh", "-c", 'kdig "$@" 2>&1', "kdig", *server, "+noall", "+stats", ZONE, "AXFR"])
    is_whole = int(find(r"(\d+) records", report)) == records + 1
    require(is_whole and "WARNING" not in report, f"the file has {records:,} records, but {report}")
    with Client(address) as client:
        return statistics.median(client.drain_zone(records) for _ in range(3))
