"""Freezing a cell in its bath, and knowing that it has frozen."""

import itertools
import statistics
from functools import partial

from analysis.units import celsius
from protocols._bench import Bench, Reading
from protocols._procedure import ProcedureError

_LEAST_RECALESCENCE_K = 0.02
_CLEARLY_LIQUID_K = 0.02
_LONGEST_UNSEEN_S = 60.0
_LATELY_S = 60.0


def temperature_now(bench: Bench, channel: str, over_s: float = _LATELY_S) -> float | None:
    """A median, so that no decision rests on one reading."""
    readings = bench.readings(channel, bench.now() - over_s)
    if len(readings) < 3:
        readings = bench.readings(channel, bench.now() - 10 * over_s)[-3:]
    return statistics.median(reading.value for reading in readings) if len(readings) >= 3 else None


async def is_liquid(bench: Bench) -> bool:
    return await bench.until(partial(temperature_now, bench, "cell")) > bench.cell.plateau + _CLEARLY_LIQUID_K


async def await_recalescence(bench: Bench, bath_K: float, start_s: float, timeout_s: float) -> None:
    """Waits for the supercooled liquid to nucleate, which warms it back to the plateau."""
    plateau_K = bench.cell.plateau

    def outcome() -> float | str | None:
        readings = bench.readings("cell", start_s)
        if supercooling_K := find_supercooling(readings, plateau_K, (plateau_K + bath_K) / 2):
            return supercooling_K
        times = [start_s, *(reading.time_s for reading in readings)]
        unseen = any(later - earlier > _LONGEST_UNSEEN_S for earlier, later in itertools.pairwise(times))
        if unseen and _follows_bath(bench, bath_K, (plateau_K - bath_K) / 20):
            return "unseen"
        if bench.now() > start_s + timeout_s:
            raise ProcedureError(
                f"No recalescence within {timeout_s / 3600:g} h, so the cell has not frozen. "
                "Check that the exchange gas is in, or freeze at a lower temperature."
            )
        return None

    found = await bench.until(outcome, every_s=30.0)
    if isinstance(found, str):
        await bench.warn("The recalescence fell in a gap in the readings. The enthalpy shows whether the cell froze.")
    else:
        await bench.note(f"Recalescence, after supercooling by {found:.3f} K.")


async def await_equilibrium(bench: Bench, bath_K: float, tolerance_K: float, deadline_s: float) -> None:
    """Waits until the cell is at the bath's temperature, which it cannot be while it is still freezing."""

    def arrived() -> bool | None:
        if _follows_bath(bench, bath_K, tolerance_K):
            return True
        if bench.now() > deadline_s:
            raise ProcedureError(
                f"The cell and the bath did not reach {celsius(bath_K)} in the time allowed. "
                "Check the exchange gas and the bath, or allow a longer timeout."
            )
        return None

    await bench.until(arrived)


def find_supercooling(readings: list[Reading], plateau_K: float, rise_above_K: float) -> float | None:
    """How far below the plateau the cell went before it warmed again, past `rise_above_K`."""
    values = [reading.value for reading in readings]
    coldest_K = plateau_K
    for value in map(statistics.median, zip(values, values[1:], values[2:], strict=False)):
        coldest_K = min(coldest_K, value)
        if coldest_K < plateau_K and value > max(coldest_K + _LEAST_RECALESCENCE_K, rise_above_K):
            return plateau_K - coldest_K
    return None


def _follows_bath(bench: Bench, setpoint_K: float, tolerance_K: float) -> bool:
    cell_K, bath_K = temperature_now(bench, "cell"), temperature_now(bench, "bath")
    if cell_K is None or bath_K is None:
        return False
    # A set-point may be off by more than the tolerance, so the bath's own SPRT is what the cell must match.
    arrived = abs(bath_K - setpoint_K) < (bench.cell.plateau - setpoint_K) / 2
    return arrived and abs(cell_K - bath_K) < tolerance_K
