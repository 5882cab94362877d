"""Readiness and watchdog notification, by systemd's datagram protocol."""

import contextlib
import os
import socket

from drivers.clock import Clock


def notify(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)


async def feed_watchdog(clock: Clock) -> None:
    """From the event loop that controls the rig, so that the feeding stops if that hangs."""
    period_s = int(os.environ.get("WATCHDOG_USEC") or 60_000_000) / 1e6
    while True:
        notify("WATCHDOG=1")
        await clock.sleep(period_s / 4 * clock.speed)
