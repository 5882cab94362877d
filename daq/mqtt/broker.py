"""The embedded broker's process. It prints its port, and ends when its standard input does."""

import asyncio
import os
import socket
import sys
from typing import Any

from amqtt.broker import Broker
from amqtt.errors import BrokerError

from daq.system.loopback import LOOPBACK


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt 0.12 would send a new client what is retained for everybody else's subscriptions.
        if any(subscriber is session for subscriber, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


async def serve(wanted_port: int) -> None:
    # Whatever already has the port is not ours, and the user has not asked to publish to it.
    for port in (wanted_port, _free_port(), _free_port()):
        broker = _Broker(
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
