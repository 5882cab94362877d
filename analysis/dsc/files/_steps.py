"""From a block's cells to segments with times that rise."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analysis import units
from analysis.dsc.curve import Array
from analysis.dsc.files import _times
from analysis.dsc.files._export import Block, Export
from analysis.dsc.files._options import FileOptions
from analysis.dsc.files._segments import find_segments
from analysis.dsc.files._signals import Signals, choose_signals, stated_unit
from analysis.errors import InputError
from analysis.tables import Column, Table, split

_HOTTEST_K, _LARGEST = 4000.0, 1e12
_SEGMENT_MARKERS = (-1.0, -2.0)


@dataclass
class Notes:
    """What was assumed, and what an analysis would still need from the user."""

    assumed: list[str] = field(default_factory=list)
    needed: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)

    @property
    def sentences(self) -> tuple[str, ...]:
        taken = ", ".join(f'"{heading}" is taken in {unit}' for heading, unit in self.units.items())
        return (*([f"For want of a unit in the file, {taken}."] if taken else []), *dict.fromkeys(self.assumed))


@dataclass(frozen=True, eq=False)
class Step:
    """A block's rows, by the signals' names. Time is in s and temperatures in K; the rest is as stored.

    `starts` are the segments' first rows; none if it has no data. `rows` and `range_K` count incomplete rows too.
    """

    signals: Signals
    values: dict[str, Array]
    starts: list[int]
    rows: int
    range_K: tuple[float, float]
    timed: bool


def read_step(block: Block, export: Export, options: FileOptions, source: str, notes: Notes) -> Step:
    signals = choose_signals(block, options, source, notes.assumed, plain=export.is_plain)
    if signals.temperature is None:
        headings = ", ".join(f'"{column.heading}"' for column in block.columns[:30])
        raise InputError(
            f"{source}: no column gives the temperature. The headings are {headings}. Name it with "
            "--temperature-column, and the others with --time-column and --heat-flow-column"
        )
    values = _data_rows(block, signals, export, options, source, notes)
    rows, temperature_K = len(values["row"]), values["temperature"][~np.isnan(values["temperature"])]
    range_K = float(temperature_K.min(initial=np.inf)), float(temperature_K.max(initial=0))
    timed = True
    if signals.time:
        scale = _seconds_per_unit(block, signals.time, export, options, source, notes)
        values = _in_order(_only(values, ~np.isnan(values["time"])), block, export, notes)
        values["time"], timed = values["time"] * (scale or 60.0), scale is not None
    if len((values := _complete(values, block, notes))["row"]) < 2:
        return Step(signals, values, [], rows, range_K, timed)
    if signals.time:
        starts = _starts(values, values["time"], export, amplitude_K=export.amplitude_K)
    else:
        values, starts, timed = _by_rate(values, block, export, options, notes)
    return Step(signals, values, starts, rows, range_K, timed)


def _data_rows(
    block: Block, signals: Signals, export: Export, options: FileOptions, source: str, notes: Notes
) -> dict[str, Array]:
    """Besides the signals, "row" is each one's place in the block, and "mark" changes where a segment starts."""
    columns, cut_short = signals.present(), _last_row_lost_digits(block)
    values = dict(zip(columns, block.rows.read(list(columns.values())), strict=True))
    for name, column in columns.items():
        if cut_short and column.index == len(block.rows.columns) - 1:
            notes.assumed.append("The last row has no line end and may be cut short, so it is left out.")
            values[name][-1] = np.nan
    values["row"], values["mark"] = np.arange(len(block.rows), dtype=float), np.zeros(len(block.rows))
    if "time" in values and (markers := _markers(values["time"], export.markers)).any():
        values["mark"] = np.cumsum(markers & np.isin(values["time"], _SEGMENT_MARKERS), dtype=float)
        values = _only(values, ~markers)
    for name, column in columns.items():
        impossible = np.abs(values[name]) > _LARGEST
        if name in ("temperature", "programme", "modulated_temperature"):
            values[name] = _kelvins(values[name], column, export, options, source, notes)
        if name == "temperature":
            impossible |= (values[name] <= 0) | (values[name] > _HOTTEST_K)
        if impossible.any():
            place = block.rows.place(int(values["row"][impossible.argmax()]))
            raise InputError(f'{place}, column "{column.heading}": is not a possible value. Check it, and its unit')
    if "segment" in values and np.isnan(values["segment"]).all():
        del values["segment"]
    return values


def unit_of(column: Column, given: str | None, usual: str | None, notes: Notes) -> str:
    """The user's, or the heading's, or the software's habit."""
    if not given and not stated_unit(column) and usual:
        notes.units[column.heading] = usual
    return given or stated_unit(column) or usual or ""


def _only(values: dict[str, Array], kept: NDArray[np.bool_]) -> dict[str, Array]:
    return values if kept.all() else {name: column[kept] for name, column in values.items()}


def _last_row_lost_digits(block: Block) -> bool:
    """A row that lost whole cells is refused."""
    table = block.rows
    if not isinstance(table, Table) or not table.ends_in_a_row or len(table) < 2:
        return False
    before, last = (split(line, table.separator) for line in table.lines[-2:])
    if len(last) < len(before) or (before[-1] and not last[-1]):
        raise InputError(f"{table.place(-1)}: the file ends in the middle of a row. Copy or export it again")
    return len(last[-1]) < len(before[-1])


def _markers(time: Array, expected: bool) -> NDArray[np.bool_]:
    """Universal Analysis' markers are also known in a table that was copied from its export."""
    negative = time < 0
    among_rows = np.isin(time[negative], (-1, -2, -3)).all() and (np.diff(time) < 0).any()
    return negative if expected or among_rows else np.zeros_like(negative)


def _kelvins(values: Array, column: Column, export: Export, options: FileOptions, source: str, notes: Notes) -> Array:
    quiet = Notes() if column.words & {"program", "modulated"} else notes
    unit = unit_of(column, options.temperature_unit, export.usual_units.get("temperature", "°C"), quiet)
    if unit.strip("° ").upper() in ("F", "DEGF"):
        return (values - 32) / 1.8 + units.ZERO_CELSIUS_K
    scale, zero = _conversion(units.TEMPERATURE, unit, column, source)
    return values * scale + zero


def _seconds_per_unit(
    block: Block, column: Column, export: Export, options: FileOptions, source: str, notes: Notes
) -> float | None:
    if block.rows.holds_timestamps(column):
        return 1.0
    if not (unit := unit_of(column, options.time_unit, export.usual_units.get("time"), notes)):
        notes.needed.append("gives no unit for the time. Give --time-unit, like s or min")
        return None
    return _conversion(units.DURATION, unit, column, source)[0]


def _conversion(kind: units.Kind, unit: str, column: Column, source: str) -> tuple[float, float]:
    try:
        return kind.conversion(unit)
    except InputError as error:
        raise InputError(f'{source}, column "{column.heading}": {error}') from None


def _stated_starts(values: dict[str, Array]) -> list[int]:
    changes = np.diff(values["mark"]) != 0
    if "segment" in values:
        changes |= np.abs(np.diff(values["segment"])) > 0
    return [0, *(np.flatnonzero(changes) + 1).tolist()]


def _spans(starts: list[int], count: int) -> list[slice]:
    return [slice(*pair) for pair in itertools.pairwise([*starts, count])]


def _in_order(values: dict[str, Array], block: Block, export: Export, notes: Notes) -> dict[str, Array]:
    """With times that rise strictly. The rows may be listed last first, and a segment's clock may start again."""
    if len(time := values["time"]) < 2:
        return values
    if (time == time[0]).all() and len(export.blocks) == 1:
        raise InputError(f"{block.rows.place(0)}: the time never advances. Export it with more decimals")
    if (np.diff(time) <= 0).all() and time[-1] < time[0]:
        values = _reversed(values)
    time, parts = values["time"], []
    if not export.is_plain and (restarts := (np.diff(time, prepend=time[0]) < 0) & (time <= time[:2].max())).any():
        notes.assumed.append("Where the time starts again, a new segment is taken to follow without a pause.")
        values["mark"] = values["mark"] + np.cumsum(restarts)
    for rows in _spans(_stated_starts(values), len(time)):
        if (back := np.flatnonzero(np.diff(time[rows]) < 0)).size:
            place = block.rows.place(int(values["row"][rows][back[0] + 1]))
            raise InputError(f"{place}: the time runs backwards. Sort the rows by time, or give each run its own file")
        parts.append(_times.unrounded(time[rows]))
    return values | {"time": _times.end_to_end(parts)}


def _reversed(values: dict[str, Array]) -> dict[str, Array]:
    return {name: column[::-1] for name, column in values.items()}


def _complete(values: dict[str, Array], block: Block, notes: Notes) -> dict[str, Array]:
    """Without the rows that lack a temperature or a heat flow."""
    kept = ~np.isnan(values["temperature"] + values.get("heat_flow", 0.0))
    inside = ~kept & np.maximum.accumulate(kept) & np.maximum.accumulate(kept[::-1])[::-1]
    if inside.any():
        first = block.rows.place(int(values["row"][inside.argmax()])).rpartition(", ")[2]
        notes.assumed.append(f"Rows with empty cells are bridged by a straight line: {inside.sum()}, from {first} on.")
    return _only(values, kept)


def _programme(values: dict[str, Array]) -> Array:
    """The temperature that no melt disturbs, where the file has it."""
    programme = values.get("programme", values["temperature"])
    follows = (programme > 0).all() and np.ptp(programme) >= np.ptp(values["temperature"]) / 2
    return programme if follows else values["temperature"]


def _starts(values: dict[str, Array], time_s: Array, export: Export, amplitude_K: float | None) -> list[int]:
    """The file's own, where it has them for the whole programme."""
    stated = _stated_starts(values)
    if "segment" in values or len(export.blocks) > 1 or (np.diff(time_s) <= 0).any():
        return stated
    programme = _programme(values)
    if "modulated_temperature" in values:
        amplitude_K = None if (programme != values["modulated_temperature"]).any() else amplitude_K
    spans = _spans(stated, len(time_s))
    return [rows.start + start for rows in spans for start in find_segments(time_s[rows], programme[rows], amplitude_K)]


def _by_rate(
    values: dict[str, Array], block: Block, export: Export, options: FileOptions, notes: Notes
) -> tuple[dict[str, Array], list[int], bool]:
    stated = block.rates_K_per_s
    sizes = {abs(rate) for rate in stated.values()}
    only = options.rate_K_per_s or (sizes.pop() if len(sizes) == 1 else None)
    if stated and max(stated.values()) < 0 < values["temperature"][-1] - values["temperature"][0]:
        values = _reversed(values)  # a cooling, listed by rising temperature
    starts, parts, used = _starts(values, np.arange(len(values["row"]), dtype=float), export, None), [], []
    programme = _programme(values)
    for rows in _spans(starts, len(programme)):
        temperature_K = values["temperature"][rows]
        number = values["segment"][rows.start] if "segment" in values else None
        rate = only or next((abs(rate) for segment, rate in stated.items() if segment == number), None)
        if abs(temperature_K[-1] - temperature_K[0]) < 1:  # a hold, whose length nothing tells
            parts.append(np.arange(len(temperature_K), dtype=float))
            continue
        parts.append(_times.from_rate(programme[rows], rate or 1.0))
        used.append(rate)
    if timed := bool(used) and all(used):
        rates = " and ".join(dict.fromkeys(f"{60 * rate:g}" for rate in used if rate))
        notes.assumed.append(f"The file has no time, so it is worked out from the temperature at {rates} K/min.")
    else:
        notes.needed.append('has no time and does not state one rate. Give --rate, like "10 K/min"')
    return values | {"time": _times.end_to_end(parts)}, starts, timed
