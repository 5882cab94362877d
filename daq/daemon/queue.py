"""The daemon's queue of runs, kept on disk."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from analysis.errors import InputError
from daq.config import ConfigFile

_FORMAT_VERSION = 1
_SCHEMA = f"""
PRAGMA user_version = {_FORMAT_VERSION};
CREATE TABLE IF NOT EXISTS jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, protocol BLOB NOT NULL, not_before_utc REAL NOT NULL,
    state TEXT NOT NULL, folder TEXT, reason TEXT
);
CREATE TABLE IF NOT EXISTS hold (reason TEXT NOT NULL);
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
        self._database = sqlite3.connect(path)
        if self._execute("PRAGMA user_version")[0][0] > _FORMAT_VERSION:
            raise InputError(f"{path}: is from a later release. Update thermodaq")
        self._database.executescript(_SCHEMA)

    def close(self) -> None:
        self._database.close()

    def add(self, protocols: Sequence[ConfigFile], not_before_utc: float) -> list[int]:
        rows = ", ".join(["(?, ?, ?, 'queued')"] * len(protocols))
        values = [value for file in protocols for value in (file.name, file.content, not_before_utc)]
        added = self._execute(
            f"INSERT INTO jobs (name, protocol, not_before_utc, state) VALUES {rows} RETURNING id", *values
        )
        return sorted(job for (job,) in added)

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
        try:
            with self._database:
                return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"{self._path}: the queue cannot be kept: {error}") from None
