"""The embedded broker's process. It prints its port, and ends when its standard input does."""

import asyncio
import os
import socket
import sys

from amqtt.broker import Broker
from amqtt.errors import BrokerError

from daq.requests import LOOPBACK


async def serve(wanted_port: int) -> None:
    # Whatever already has the port is not ours, and the user has not asked to publish to it.
    for port in (wanted_port, _free_port(), _free_port()):
        broker = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
                "session_expiry_interval": 60,
            }
        )
        try:
            await broker.start()
        except BrokerError:
            continue
        print(port, flush=True)
        await asyncio.to_thread(sys.stdin.read)
        os._exit(0)


def _free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
