"""A run as one CSV table, which `daq analyze melt` can read again."""

import csv
import heapq
import os
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from analysis.errors import InputError
from daq.store import RunReader, StoredReading
from protocols import SECOND_CURRENT

_Change = tuple[float, dict[str, object]]


def export_csv(run: RunReader, target: Path) -> int:
    """A row for each reading, and for each edge of a pulse. Returns how many there are."""
    if target.suffix.lower() != ".csv":
        raise InputError(f"{target}: only CSV can be written. End the name in .csv")
    if target.exists():
        raise InputError(f"{target}: exists already. Choose another name, or remove it")
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        # With a byte-order mark, Excel reads degree signs rightly, but most programs then misread the first heading.
        with draft.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            count = -1
            for row in _rows(run):
                writer.writerow(row)
                count += 1
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
    return count


def _rows(run: RunReader) -> Iterator[list[object]]:
    headings: list[str] = []
    first_column = {}
    for name, channel in run.meta["channels"].items():
        if name == SECOND_CURRENT and not run.latest(name):
            continue
        first_column[name] = len(headings)
        if channel["raw_unit"]:
            label = "second current" if name == SECOND_CURRENT else name  # so that only one column is the cell's
            headings += [
                f"{label} temperature ({channel['unit']})",
                f"{label} resistance ({channel['raw_unit']})",
            ]
        else:
            headings.append(f"{name} ({channel['unit']})")
    yield ["time (s)", "utc", "phase", "step", *headings, "heater power (W)", "pulse uncertainty (J)"]

    now: dict[str, object] = {"phase": None, "step": None, "power": 0, "u": None}
    streams: list[Iterable[tuple[float, StoredReading | dict[str, object]]]] = [_changes(run)]
    streams += [((row.time_s, row) for row in run.readings_by_time(name)) for name in first_column]
    for time_s, item in heapq.merge(*streams, key=lambda pair: pair[0]):
        cells: list[object] = [None] * len(headings)
        utc = None
        if isinstance(item, StoredReading):
            utc = datetime.fromtimestamp(item.utc, UTC).isoformat(timespec="milliseconds")
            values = [item.value, item.raw] if item.raw is not None else [item.value]
            column = first_column[item.channel]
            cells[column : column + len(values)] = [value and f"{value:.11g}" for value in values]
        else:
            now |= item
            if "power" not in item:
                continue
        yield [f"{time_s:.4f}", utc, now["phase"], now["step"], *cells, now["power"], now["u"]]


def _changes(run: RunReader) -> list[_Change]:
    changes: list[_Change] = []
    unaccounted: list[_Change] = []
    for *_, kind, data in run.events():
        if kind == "phase":
            changes.append((data["start_s"], {"phase": _as_text(data["phase"]), "step": data["step"]}))
        elif kind == "pulse":
            changes.append(
                (
                    data["start_s"],
                    {"power": f"{data['energy_J'] / data['duration_s']:.9g}", "u": data["u_energy_J"] or None},
                )
            )
            changes.append((data["start_s"] + data["duration_s"], {"power": 0, "u": None}))
        if kind in ("intent", "pulse", "not_fired"):
            unaccounted = [(data["start_s"], {"power": None})] if kind == "intent" else []
    return sorted(changes + unaccounted, key=lambda change: change[0])


def _as_text(text: str) -> str:
    """A spreadsheet would run it as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
