"""How a broker is reached, with the secrets read from their files."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import aiomqtt

from analysis.errors import InputError
from analysis.text import decode, read_bytes
from daq.config import Mqtt

_DEADLINE_S = 5.0
# Whoever sees one signed command can try keys against it at leisure.
_SHORTEST_KEY = 20

# Every failure also comes as an exception, which is reported once rather than at each attempt.
logging.getLogger("mqtt").addHandler(logging.NullHandler())
logging.getLogger("mqtt").propagate = False


@dataclass(frozen=True)
class Access:
    """Without a `host`, the broker is the embedded one."""

    host: str | None
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    control_key: str | None = field(default=None, repr=False)

    @classmethod
    def read(cls, settings: Mqtt, folder: Path = Path()) -> Self:
        """Paths start from `folder`. Raises InputError now, rather than fail in the night."""

        def path(name: str | None) -> Path | None:
            return folder / Path(name).expanduser() if name else None

        tls, password, key = None, path(settings.password_file), path(settings.control_key_file)
        if settings.tls:
            tls = _trusting(path(settings.ca_file))
            if certificate := path(settings.certificate_file):
                load_certificate(tls, certificate, path(settings.private_key_file))
        return cls(
            settings.host,
            settings.port or (8883 if tls else 1883),
            settings.username,
            _secret(password) if password else None,
            tls,
            _control_key(key) if key else None,
        )

    def client(
        self,
        address: tuple[str, int],
        identifier: str,
        take: Callable[[aiomqtt.Message], None],
        will: aiomqtt.Will | None = None,
    ) -> aiomqtt.Client:
        """Make a new one for each attempt: after one timeout, a used client never connects again.

        Messages go straight to `take`, since the client's own queue would either grow or drop them unseen.
        """

        class Direct(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                take(item)

        return _Client(
            *address,
            identifier=identifier,
            username=self.username,
            password=self.password,
            tls_context=self.tls,
            timeout=_DEADLINE_S,
            keepalive=20,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            will=will,
            queue_type=Direct,
        )


class _Client(aiomqtt.Client):
    """Closes the socket of an attempt that has failed. A broker that woke up could otherwise still accept it."""

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except aiomqtt.MqttError:
            self._client._sock_close()
            raise

    async def __aexit__(self, *exception: Any) -> None:
        try:
            await super().__aexit__(*exception)
        finally:
            self._client._sock_close()


async def until_dropped(client: aiomqtt.Client) -> None:
    """Raises when the broker goes. No message comes this way."""
    await anext(client.messages)


def load_certificate(context: ssl.SSLContext, certificate: Path, private_key: Path | None) -> None:
    for file in filter(None, (certificate, private_key)):
        read_bytes(file)  # for its message, which names the file
    try:
        context.load_cert_chain(certificate, private_key, password="")  # never a prompt
    except OSError:
        raise InputError(
            f"{certificate}: cannot be used as a certificate. Give it and its private key as PEM, with no passphrase"
        ) from None


def _trusting(authority: Path | None) -> ssl.SSLContext:
    if authority is None:
        return ssl.create_default_context()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(cadata=_text(authority).encode("ascii", "ignore").decode())
    except (ssl.SSLError, ValueError):
        raise InputError(f"{authority}: holds no certificate. Give the authority's, as PEM") from None
    return context


def _text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def _secret(path: Path) -> str:
    lines = _text(path).strip().splitlines()
    if len(lines) != 1:
        raise InputError(f"{path}: has {len(lines)} lines. It must hold the secret alone, on one line")
    return lines[0]


def _control_key(path: Path) -> str:
    if len(key := _secret(path)) < _SHORTEST_KEY:
        raise InputError(
            f"{path}: the control key is too easy to guess. Give at least {_SHORTEST_KEY} random characters, "
            'such as those from: python -c "import secrets; print(secrets.token_urlsafe())"'
        )
    return key
