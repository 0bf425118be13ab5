"""The line protocol on a Unix socket, TCP or TLS. A link that drops is dialled again."""

from __future__ import annotations

import json
import os
import re
import secrets
import socket
import ssl
import time
from typing import BinaryIO, Callable, Sequence, Tuple, TypeVar

from .errors import BadDataError, Json, UnavailableError, UsageError, error_of

ANSWER_S = 20  # the longest wait of the protocol is 9 s
REQUESTS_AT_ONCE = 64  # few enough that sending them never waits for the daemon
Outcome = TypeVar("Outcome")
Reply = Tuple[bool, Json]


def default_socket() -> str:
    user = os.getuid()
    for folder in (os.environ.get("XDG_RUNTIME_DIR", ""), f"/run/user/{user}"):
        if os.path.isdir(folder) and os.stat(folder).st_uid == user:
            return f"{folder}/borescan.sock"
    return f"/tmp/borescan-{user}/borescan.sock"


def format_request(verb: str, keys: Json) -> bytes:
    """Every value goes as a JSON string, so no text can add a key or a line. None is left out."""
    words = [verb]
    for name, value in keys.items():
        if hasattr(value, "tolist"):  # NumPy's scalars
            value = value.tolist()
        if isinstance(value, (list, tuple)):
            value = ",".join(map(str, value))
        if value is not None:
            text = str(value).lower() if isinstance(value, bool) else str(value)
            words.append(f"{name}={json.dumps(text, ensure_ascii=False)}")
    if not all(re.fullmatch(r"\w+", word) for word in (verb, *keys)):
        raise UsageError(f"{verb!r} and its keys must each be one word")
    return " ".join(words).encode() + b"\n"


def checked(reply: Reply) -> Json:
    ok, body = reply
    if not ok:
        raise error_of(body)
    return body


class Connection:
    """Use one from one thread at a time."""

    def __init__(self, server: str, token: str, authority: str, reconnect_s: float) -> None:
        self.server, self.token, self.authority = server, token, authority
        self.reconnect_s = reconnect_s
        self._link: tuple[socket.socket, BinaryIO] | None = None
        try:
            self._open()
        except OSError as cause:
            raise UnavailableError(f"no daemon at {server}: {cause}") from cause

    def close(self) -> None:
        if self._link:
            self._link[1].close()
            self._link[0].close()
        self._link = None

    def request(self, verb: str, keys: Json) -> Json:
        # With a key, the daemon does only once what is sent twice.
        line = format_request(verb, {"key": secrets.token_hex(12), **keys})
        return checked(self._persist(line, self._read_reply))

    def blocks(self, verb: str, requests: Sequence[Json]) -> list[bytes]:
        """Sends many before reading any, so that a slow network costs few round trips."""
        found = []
        for first in range(0, len(requests), REQUESTS_AT_ONCE):
            batch = requests[first:first + REQUESTS_AT_ONCE]
            found += self._persist(b"".join(format_request(verb, keys) for keys in batch),
                                   lambda stream: [self._read_block(stream) for _ in batch])
        return found

    def _dial(self) -> socket.socket:
        address = re.fullmatch(r"(tls://)?\[?([^/]+?)\]?:(\d+)", self.server)
        if not address:
            link = socket.socket(socket.AF_UNIX)
            try:
                link.settimeout(ANSWER_S)
                link.connect(self.server)
            except OSError:
                link.close()
                raise
            return link
        context = self._tls_context() if address[1] else None
        link = socket.create_connection((address[2], int(address[3])), ANSWER_S)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            return context.wrap_socket(link, server_hostname=address[2]) if context else link
        except ssl.SSLCertVerificationError as cause:
            raise UnavailableError(
                f"the certificate of {address[2]} is not trusted: {cause.verify_message}; "
                "set BORESCAN_CA to the path of the lab's authority.pem") from cause

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.authority or None)
        except OSError as cause:
            raise BadDataError(f"{self.authority}: cannot read a certificate: {cause}") from cause
        context.verify_flags |= getattr(ssl, "VERIFY_X509_PARTIAL_CHAIN", 0)
        return context

    def _open(self) -> tuple[socket.socket, BinaryIO]:
        link = self._dial()
        self._link = opened = link, link.makefile("rb")
        if self.token:
            self._exchange(format_request("auth", {"token": self.token}),
                           lambda stream: checked(self._read_reply(stream)))
        return opened

    def _exchange(self, lines: bytes, read: Callable[[BinaryIO], Outcome]) -> Outcome:
        link, stream = self._link or self._open()
        try:
            link.sendall(lines)
            return read(stream)
        except BaseException:
            # After Ctrl-C too: a late answer must not pass for the next request's.
            self.close()
            raise

    def _persist(self, lines: bytes, read: Callable[[BinaryIO], Outcome]) -> Outcome:
        deadline = None
        while True:
            try:
                return self._exchange(lines, read)
            except OSError as cause:
                deadline = deadline or time.monotonic() + self.reconnect_s
                if time.monotonic() >= deadline:
                    raise UnavailableError(f"lost the daemon at {self.server}: {cause}") from cause
                time.sleep(0.1)

    def _read_reply(self, stream: BinaryIO, start: bytes = b"") -> Reply:
        line = start + stream.readline()
        if not line.endswith(b"\n"):
            raise ConnectionError("it closed the connection")
        parts = re.fullmatch(rb"(ok|err \w+) (\{.*\})\n", line)
        if not parts:
            raise UnavailableError(f"{self.server} does not answer as borescand does")
        return parts[1] == b"ok", json.loads(parts[2])

    def _read_block(self, stream: BinaryIO) -> bytes:
        start = stream.read(2)
        if not re.fullmatch(rb"#\d", start):
            checked(self._read_reply(stream, start))
            raise UnavailableError(f"{self.server} answered with no block")
        size = int(stream.read(int(start[1:])) or 0)
        block = stream.read(size)
        if len(block) < size or stream.read(1) != b"\n":
            raise ConnectionError("it closed the connection")
        return block
