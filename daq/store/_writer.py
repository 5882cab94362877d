"""Appending to a run, without ever making the caller wait for the disk."""

import contextlib
import itertools
import json
import operator
import os
import queue
import sqlite3
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from daq.store._schema import SCHEMA, STORE_NAME, Event, StoredReading, StoreError

_Item = tuple[str, tuple[Any, ...]] | Future[None] | None
_REST_S = 0.01
_INSERT_READING = "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?)"
_INSERT_EVENT = "INSERT INTO events VALUES (?, ?, ?, ?, ?)"


def create_store(folder: Path, meta: Mapping[str, Any], files: Mapping[str, tuple[str, bytes]]) -> None:
    """Makes an empty run. It appears whole or not at all, and never in place of another."""
    draft = folder / f"{STORE_NAME}.{os.getpid()}.new"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with contextlib.closing(sqlite3.connect(draft)) as database, database:
                database.executescript("PRAGMA synchronous = OFF;" + SCHEMA + "PRAGMA synchronous = FULL;")
                database.executemany("INSERT INTO meta VALUES (?, ?)", [(k, json.dumps(v)) for k, v in meta.items()])
                database.executemany("INSERT INTO files VALUES (?, ?, ?)", [(k, *v) for k, v in files.items()])
            (folder / STORE_NAME).touch(exist_ok=False)
            draft.replace(folder / STORE_NAME)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{folder}: a run cannot be stored here: {error}. Choose another folder with --out") from None


class RunWriter:
    """Commits whatever waits, synced, as soon as the previous commit is done. Any thread may append.

    Unless somebody is waiting for it, it rests a moment after each, since a commit costs far more than a reading.
    """

    def __init__(self, folder: Path) -> None:
        self.failure: StoreError | None = None
        try:
            self._database = sqlite3.connect(folder / STORE_NAME, timeout=30, check_same_thread=False)
            self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
            self._last = {
                table: self._database.execute(f"SELECT coalesce(max(seq), 0) FROM {table}").fetchone()[0]
                for table in ("readings", "events")
            }
        except sqlite3.Error as error:
            raise InputError(f"{folder}: the run cannot be written: {error}") from None
        self._numbering = threading.Lock()
        self._waiting: queue.SimpleQueue[_Item] = queue.SimpleQueue()
        self._awaited = threading.Event()
        self._thread = threading.Thread(target=self._write, name="store", daemon=True)
        self._thread.start()

    def add_reading(self, time_s: float, utc: float, channel: str, value: float | None, raw: float | None) -> None:
        with self._numbering:
            self._last["readings"] += 1
            reading = StoredReading(self._last["readings"], time_s, utc, channel, value, raw)
            self._waiting.put((_INSERT_READING, reading))

    def add_event(self, time_s: float, utc: float, kind: str, data: dict[str, Any]) -> Event:
        """Returns the event as a reader will see it."""
        text = json.dumps(data, allow_nan=False)
        with self._numbering:
            self._last["events"] += 1
            event = Event(self._last["events"], time_s, utc, kind, json.loads(text))
            self._waiting.put((_INSERT_EVENT, (*event[:4], text)))
        return event

    def sync(self) -> Future[None]:
        """Done when all that was appended before it is on the disk."""
        future: Future[None] = Future()
        self._waiting.put(future)
        self._awaited.set()
        return future

    def close(self) -> None:
        self._waiting.put(None)
        self._awaited.set()
        self._thread.join(60)

    def _write(self) -> None:
        batch: list[_Item] = []
        while None not in batch:
            self._awaited.wait(_REST_S)
            batch = [self._waiting.get()]
            self._awaited.clear()
            batch += [self._waiting.get() for _ in range(self._waiting.qsize())]
            self._commit([item for item in batch if isinstance(item, tuple)])
            for future in (item for item in batch if isinstance(item, Future)):
                if self.failure:
                    future.set_exception(self.failure)
                else:
                    future.set_result(None)
        # One plain file, where no reader is in the way: it can be copied alone, and read from read-only media.
        with contextlib.suppress(sqlite3.Error):
            self._database.executescript("PRAGMA busy_timeout = 1000; PRAGMA wal_checkpoint(TRUNCATE);")
            self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()

    def _commit(self, rows: list[tuple[str, tuple[Any, ...]]]) -> None:
        # After one loss nothing more is written, so that what is stored stays an unbroken beginning of the run.
        if self.failure:
            return
        try:
            with self._database:
                for statement, alike in itertools.groupby(rows, operator.itemgetter(0)):
                    self._database.executemany(statement, [row for _, row in alike])
        except sqlite3.Error as error:
            self.failure = StoreError(f"The run cannot be written: {error}. Is the disk full?")
