"""A reader of the store, with a thread and a real-time event loop of its own."""

import asyncio
import contextlib
import logging
import random
import socket
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import aiomqtt

from daq.config import Mqtt
from daq.helper_process import HelperProcess
from daq.mqtt import messages
from daq.requests import LOOPBACK
from daq.store import RunReader, RunState

_BATCH = 500
_POLL_S = 0.05
_DEADLINE_S = 5.0
_LONGEST_BACK_OFF_S = 10.0
_STEADY_AFTER_S = 30.0
_FLAPPING_AFTER = 3
_PATIENCE_AT_EXIT_S = 10.0

log = logging.getLogger("daq")
# Every failure also comes as an exception, which is reported once rather than at each attempt.
logging.getLogger("mqtt").addHandler(logging.NullHandler())
logging.getLogger("mqtt").propagate = False


@dataclass
class _Cursor:
    """How far a run has been acknowledged by the broker. The backlog is the store itself."""

    folder: Path
    readings: int = 0
    events: int = 0
    state: RunState = field(default_factory=RunState)


class Publisher:
    """`address` is the broker's host and port, once known."""

    def __init__(self, settings: Mqtt, rig: str, client_id: str, *, simulated: bool) -> None:
        self.address: tuple[str, int] | None = (settings.host, settings.port) if settings.host else None
        self._settings = settings
        self._client_id = client_id
        self._header: dict[str, Any] = {"rig": rig, "simulated": simulated}
        self._runs: deque[_Cursor] = deque()
        self._broker: HelperProcess | None = None
        self._closing = threading.Event()
        self._delivered = False
        self._progress_s = time.monotonic()
        self._thread = threading.Thread(target=self._work, name="mqtt", daemon=True)

    def follow(self, folder: Path, *, after_reading: int = 0, after_event: int = 0) -> None:
        """Publishes this run next. The one before it must have ended."""
        self._runs.append(_Cursor(folder, after_reading, after_event))
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> bool:
        """Waits for as long as the backlog is shrinking. True if the broker has acknowledged everything."""
        self._progress_s = time.monotonic()
        self._closing.set()
        try:
            while self._thread.is_alive() and time.monotonic() - self._progress_s < _PATIENCE_AT_EXIT_S:
                self._thread.join(0.1)
            if self._broker and self._delivered:
                time.sleep(0.3)  # for the broker to pass the last messages on
        finally:
            if self._broker:
                self._broker.close()
        return self._delivered or not self._runs

    def _work(self) -> None:
        # Windows' default loop cannot watch sockets.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(self._keep_connected())

    async def _keep_connected(self) -> None:
        failures = short_lives = 0
        while True:
            last_chance, connected_s = self._closing.is_set(), None
            try:
                async with self._new_client() as client:
                    connected_s = time.monotonic()
                    if failures and short_lives < _FLAPPING_AFTER:
                        log.info("MQTT: connected.")
                    await self._publish_runs(client)
                    self._delivered = True
                return
            except Exception as error:  # noqa: BLE001 - whatever it was, the next attempt starts afresh
                if connected_s and time.monotonic() - connected_s > _STEADY_AFTER_S:
                    failures = short_lives = 0
                failures, short_lives = failures + 1, short_lives + bool(connected_s)
                if failures == 1:
                    log.warning(f"MQTT: {error}. Everything is stored, and will be sent when the broker is back.")
                if connected_s and short_lives == _FLAPPING_AFTER:
                    log.warning(f"MQTT: the connection keeps dropping. Does another client use {self._client_id!r}?")
            if last_chance:
                return
            back_off_s = min(0.25 * 2 ** min(failures, 10), _LONGEST_BACK_OFF_S) * random.uniform(0.5, 1)
            await asyncio.to_thread(self._closing.wait, back_off_s)

    def _new_client(self) -> aiomqtt.Client:
        """A new one each time: after one timeout, a used client never connects again."""
        if self._settings.host is None and not (self._broker and self._broker.alive):
            self._start_broker()
        host, port = self.address or (LOOPBACK, self._settings.port)
        will = messages.Status(**self._header | {"run": None}, online=False, status="offline")
        return aiomqtt.Client(
            host,
            port,
            identifier=self._client_id,
            will=aiomqtt.Will(self._topic("status"), will.model_dump_json(), qos=1, retain=True),
            timeout=_DEADLINE_S,
            keepalive=20,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    def _start_broker(self) -> None:
        if self._broker:
            self._broker.close()
        wanted = self.address[1] if self.address else self._settings.port
        self._broker = HelperProcess("daq.mqtt.broker", str(wanted))
        port = int(self._broker.receive(30))
        self.address = (LOOPBACK, port)
        taken = f" (port {wanted} is taken; to use a broker there, set mqtt.host)" if port != wanted else ""
        log.info(f"MQTT: {self._topic('#')} on {LOOPBACK}:{port}{taken}")

    async def _publish_runs(self, client: aiomqtt.Client) -> None:
        # Publishing alone would not notice a broker that goes while there is nothing to send.
        dropped = asyncio.ensure_future(anext(client.messages))
        try:
            while True:
                with RunReader(self._runs[0].folder) as run:
                    await self._publish_run(client, run, self._runs[0], dropped)
                if len(self._runs) == 1:
                    return
                self._runs.popleft()
        finally:
            dropped.cancel()
            with contextlib.suppress(asyncio.CancelledError, aiomqtt.MqttError):
                await dropped

    async def _publish_run(
        self, client: aiomqtt.Client, run: RunReader, cursor: _Cursor, dropped: asyncio.Future[Any]
    ) -> None:
        header, idle = self._header | {"run": run.folder.resolve().name}, "protocol" not in run.meta
        cursor.state = RunState()
        for event in run.events(limit=cursor.events):
            cursor.state.apply(event)
        if not cursor.state.findings and not idle:
            # The last run's result must not stand beside this run's status.
            await client.publish(self._topic("results"), b"", qos=1, retain=True)
        published = None
        while True:
            if dropped.done():
                dropped.result()
            ended = self._closing.is_set() or len(self._runs) > 1
            rows, events = (
                run.readings(cursor.readings, limit=_BATCH),
                run.events(cursor.events, limit=_BATCH),
            )
            if len(rows) == _BATCH:
                events = events[: sum(event.time_s <= rows[-1].time_s for event in events)]  # keeps them in step
            if rows:
                await self._send(client, "readings", messages.readings_message(header, rows, run.meta["channels"]))
                cursor.readings = rows[-1].seq
            for event in events:
                cursor.state.apply(event)
                if message := messages.event_message(header, event, cursor.state):
                    await self._send(client, *message)
                cursor.events = event.seq
            finished = ended and not rows and not events
            online = not (finished and len(self._runs) == 1)
            status = messages.status_message(header, cursor.state, idle=idle, online=online)
            if status != published:
                await self._send(client, "status", status)
                published = status
            if finished:
                return
            if len(rows) < _BATCH and not ended:
                await asyncio.sleep(_POLL_S)

    async def _send(self, client: aiomqtt.Client, topic: str, message: messages.Message) -> None:
        await client.publish(
            self._topic(topic), message.model_dump_json(), qos=1, retain=topic in ("status", "results")
        )
        self._progress_s = time.monotonic()

    def _topic(self, leaf: str) -> str:
        return f"daq/{self._header['rig']}/{leaf}"
