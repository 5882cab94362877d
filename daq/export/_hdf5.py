"""A group for each channel, with the events, results and files beside them."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from daq.export._description import describe_run
from daq.store.snapshot import Snapshot

_CHUNK = 4096
_UTC = "seconds since 1970-01-01 00:00:00 UTC"
_PULSE_UNITS = {"number": int, "start_s": "s", "duration_s": "s", "energy_J": "J", "u_energy_J": "J", "outcome": str}
_SEGMENT_UNITS = {"number": int, "phase": str, "step": "", "start_s": "s", "end_s": "s"}

_Columns = Mapping[str, str | type]
"""The unit of each column of floats, and the type of any other."""


def write_hdf5(run: Snapshot, path: Path) -> int:
    import h5py

    description, count = describe_run(run), 0
    # Without a chunk cache: each open dataset would keep megabytes that are never read again.
    with path.open("w+b") as stream, h5py.File(stream, "w", track_order=True, rdcc_nbytes=0) as file:
        file.attrs["thermodaq"] = json.dumps(description)
        for key in ("software", "rig", "protocol", "sample", "status", "simulated", "checksum"):
            if (value := description.get(key)) is not None:
                file.attrs[key] = _storable(value) if isinstance(value, str) else value
        results = file.create_group("results", track_order=True)
        for name, quantity in description["results"].items():
            result = results.create_dataset(_link(name), data=float(quantity["value"]))
            result.attrs.update(units=quantity["unit"], u=math.nan if quantity["u"] is None else quantity["u"])
        for role, text in description["files"].items():
            file[f"files/{_link(role)}"] = text
        for name, channel in run.meta["channels"].items():
            columns: _Columns = {"seq": int, "time_s": "s", "utc": _UTC, "value": channel["unit"]}
            raw = {"raw": channel["raw_unit"]} if channel["raw_unit"] else {}
            count += _write(file.create_group(f"readings/{_link(name)}"), {**columns, **raw}, run.channel_pages(name))
        for kind, keys in (("pulse", _PULSE_UNITS), ("segment", _SEGMENT_UNITS)):
            rows = ([event.data[key] for key in keys] for event in run.history(kind))
            _write(file.create_group(f"{kind}s"), keys, _pages(rows))  # type: ignore[arg-type]
        events = ([*event[:4], json.dumps(event.data)] for event in run.history())
        columns = {"seq": int, "time_s": "s", "utc": _UTC, "kind": str, "data": str}
        _write(file.create_group("events"), columns, _pages(events))
    return count


def _write(group: Any, columns: _Columns, pages: Iterable[Sequence[Sequence[Any]]]) -> int:
    """A dataset for each column, with NaN for a missing number. A row's further fields are left out."""
    import h5py
    import numpy as np

    datasets, count = [], 0
    for name, kind in columns.items():
        options = {"dtype": h5py.string_dtype()}
        if kind is not str:
            options = {"dtype": "i8" if kind is int else "f8", "compression": "gzip", "shuffle": True}
        datasets.append(group.create_dataset(name, (0,), maxshape=(None,), chunks=(_CHUNK,), **options))
        if isinstance(kind, str):
            datasets[-1].attrs["units"] = kind
    for page in pages:
        for dataset, kind, values in zip(datasets, columns.values(), zip(*page, strict=True), strict=False):
            dataset.resize((count + len(page),))
            dataset[count:] = np.array(list(map(_storable, values)) if kind is str else values, dtype=dataset.dtype)
        count += len(page)
    return count


def _pages(rows: Iterator[list[Any]]) -> Iterator[list[list[Any]]]:
    while page := list(itertools.islice(rows, _CHUNK)):
        yield page


def _link(name: str) -> str:
    """A slash would make a group of it."""
    return quote(name, safe=" ")


def _storable(text: str) -> str:
    return text.replace("\0", "\ufffd")
