"""An SMTP server for the tests, on aiosmtpd.

Usage: mail_server.py ADDRESS PORT smtps|starttls|plain

It demands the log-in of `mail_server.rs`, uses `server.pem` and `server.key` in its folder, and
prints each mail as a line of JSON. It refuses `gone@` for good, and `grey@` at the first attempt.
"""

import asyncio
import email
import email.policy
import json
import ssl
import sys
from typing import Any

from aiosmtpd.smtp import SMTP, AuthResult  # type: ignore[import-not-found]


class Handler:
    def __init__(self) -> None:
        self.greylisted: set[str] = set()

    async def handle_RCPT(
        self, _server: Any, _session: Any, envelope: Any, address: str, _options: Any
    ) -> str:
        if address.startswith("gone@"):
            return f"550 5.1.1 <{address}>: no such user"
        if address.startswith("grey@") and address not in self.greylisted:
            self.greylisted.add(address)
            return f"451 4.7.1 <{address}>: try again later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server: Any, _session: Any, envelope: Any) -> str:
        message = email.message_from_bytes(envelope.content, policy=email.policy.strict)
        mail = {
            "to": ",".join(envelope.rcpt_tos),
            "headers": {name: str(value) for name, value in message.items()},
            "body": message.get_content(),
        }
        print(json.dumps(mail), flush=True)
        return "250 OK"


def authenticate(_server: Any, _session: Any, _envelope: Any, _mechanism: str, given: Any) -> Any:
    is_right = (given.login, given.password) == (b"registry", b"p@ss/word")
    return AuthResult(success=is_right, handled=False)


async def serve(address: str, port: int, mode: str) -> None:
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain("server.pem", "server.key")
    handler = Handler()

    def session() -> Any:
        return SMTP(
            handler,
            hostname="mail.test",
            tls_context=tls if mode == "starttls" else None,
            require_starttls=mode == "starttls",
            authenticator=authenticate,
            auth_required=True,
            auth_require_tls=mode == "starttls",
        )

    loop = asyncio.get_running_loop()
    server = await loop.create_server(session, address, port, ssl=tls if mode == "smtps" else None)
    await server.serve_forever()


asyncio.run(serve(sys.argv[1], int(sys.argv[2]), sys.argv[3]))
