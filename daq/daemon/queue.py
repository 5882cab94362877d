"""The daemon's queue of runs, kept on disk."""

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from analysis.errors import InputError
from daq.config import ConfigFile

_FORMAT_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, protocol BLOB NOT NULL, not_before_utc REAL NOT NULL,
    state TEXT NOT NULL, folder TEXT, reason TEXT
);
CREATE TABLE hold (reason TEXT NOT NULL);
PRAGMA user_version = {_FORMAT_VERSION};
COMMIT;
"""


class Entry(NamedTuple):
    """`state` is queued, running, cancelled, or the status that the run ended with."""

    id: int
    name: str
    protocol: bytes
    not_before_utc: float
    state: str
    folder: str | None
    reason: str | None


class JobQueue:
    """Strictly in order: a job that waits for its time keeps those after it waiting."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained(), contextlib.ExitStack() as unless_sound:
            self._database = sqlite3.connect(path)
            unless_sound.callback(self.close)
            if (version := self._execute("PRAGMA user_version")[0][0]) > _FORMAT_VERSION:
                raise InputError(f"{path}: has format {version}, from a later release. Update thermodaq")
            if version == 0:
                self._database.executescript(_SCHEMA)
            unless_sound.pop_all()

    def close(self) -> None:
        self._database.close()

    def add(self, protocols: Sequence[ConfigFile], not_before_utc: float) -> list[int]:
        """All of them or none."""
        insert = "INSERT INTO jobs (name, protocol, not_before_utc, state) VALUES (?, ?, ?, 'queued')"
        with self._explained(), self._database:
            added = [self._database.execute(insert, (file.name, file.content, not_before_utc)) for file in protocols]
        return [cursor.lastrowid or 0 for cursor in added]

    def open_entries(self, limit: int = -1) -> list[Entry]:
        query = "SELECT * FROM jobs WHERE state IN ('queued', 'running') ORDER BY id LIMIT ?"
        return list(map(Entry._make, self._execute(query, limit)))

    def ended_entries(self, limit: int) -> list[Entry]:
        query = "SELECT * FROM jobs WHERE state NOT IN ('queued', 'running') ORDER BY id DESC LIMIT ?"
        return list(map(Entry._make, reversed(self._execute(query, limit))))

    def start(self, job: int, folder: Path) -> None:
        self._execute("UPDATE jobs SET state = 'running', folder = ? WHERE id = ?", str(folder.resolve()), job)

    def end(self, job: int, state: str, reason: str | None = None) -> None:
        self._execute("UPDATE jobs SET state = ?, reason = ? WHERE id = ?", state, reason, job)

    @property
    def waiting(self) -> int:
        return int(self._execute("SELECT count(*) FROM jobs WHERE state = 'queued'")[0][0])

    @property
    def hold(self) -> str | None:
        """Why no further job will start, until somebody says so."""
        return next((str(reason) for (reason,) in self._execute("SELECT reason FROM hold ORDER BY rowid DESC")), None)

    @hold.setter
    def hold(self, reason: str | None) -> None:
        if reason:
            self._execute("INSERT INTO hold VALUES (?)", reason)
        else:
            self._execute("DELETE FROM hold")

    def _execute(self, statement: str, *values: object) -> list[Any]:
        with self._explained(), self._database:
            return self._database.execute(statement, values).fetchall()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise InputError(
                f"{self._path}: the queue cannot be kept: {error}. "
                "Check the disk, or remove this file to start with an empty queue"
            ) from None
