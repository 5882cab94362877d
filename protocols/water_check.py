"""A thermometer's resistance at the triple point of water."""

import math
import statistics
from collections.abc import Iterator
from functools import partial

from analysis.findings import Findings, Listing, Plot, Series
from analysis.its90.propagation import reference_slope
from analysis.its90.reference import WATER_K
from analysis.quantity import Quantity
from analysis.substances import SUBSTANCES
from protocols import prompts
from protocols._apparatus import CellApparatus
from protocols._bench import CellBench
from protocols._procedure import Analyser, CellProcedure, Record, Segment
from protocols.settings import Duration, Length, TemperatureStep

_GREATEST_DRIFT_K = 30e-6


class WaterCheck(CellProcedure):
    """`depth` is from the water's surface to the middle of the sensing element."""

    thermometer: str = "cell"
    depth: Length
    settle: Duration = 3600.0
    time: Duration = 1200.0
    greatest_shift: TemperatureStep = 1e-3
    update: bool = True

    async def run(self, bench: CellBench) -> None:
        await bench.begin("settle", remaining_s=self.settle + self.time)
        await bench.take_out(self.thermometer, prompts.to_water_cell(self.thermometer))
        await bench.wait_until(await bench.until(bench.now) + self.settle)
        start_s = await bench.begin("water point", remaining_s=self.time)
        await bench.wait_until(start_s + self.time, quiet_s=self.time)
        await bench.begin("return")
        # Not `put_back`: the thermometer is still far from its place's temperature when the run ends.
        await bench.ask(prompts.from_water_cell(self.thermometer))

    def objections(self, apparatus: CellApparatus) -> Iterator[tuple[str, str]]:
        if (facts := apparatus.thermometers.get(self.thermometer)) is None:
            yield "thermometer", f"is not one of the rig's: {', '.join(apparatus.thermometers)}"
        elif not math.isclose(facts.current_A, facts.calibration_current_A, rel_tol=0.01):
            yield "thermometer", "is not read at the current of its certificate, so R(TPW) would not match that"

    def analyser(self, apparatus: CellApparatus, record: Record) -> Analyser:
        return partial(self._analyse, apparatus, record)

    def _analyse(self, apparatus: CellApparatus, record: Record, latest: Segment) -> Findings | None:
        if not (measured := [s for s in record.segments() if s.phase == "water point" and s.number <= latest.number]):
            return None
        facts, end_s = apparatus.thermometers[self.thermometer], measured[-1].end_s
        ohms = record.resistances_ohm(self.thermometer, end_s - self.time, end_s)
        if len(ohms) < 10:
            return Findings(warnings=["No result: there are fewer than 10 readings. Lengthen the time."])
        stated_ohm = facts.calibration.r_tpw_ohm
        ohm_per_K = stated_ohm * reference_slope(WATER_K)
        middle = statistics.median(ohms)
        spread = max(1.4826 * statistics.median(abs(value - middle) for value in ohms), 1e-9)
        taken = len(ohms)
        ohms = [value for value in ohms if abs(value - middle) < 6 * spread]
        mean_ohm, head_ohm = statistics.fmean(ohms), SUBSTANCES["water"].head_K_per_m * self.depth * ohm_per_K
        r_tpw_ohm = mean_ohm + head_ohm
        u_ohm = spread / math.sqrt(len(ohms))
        shift = Quantity((r_tpw_ohm - stated_ohm) / ohm_per_K, u_ohm / ohm_per_K, "K")
        findings = Findings({"r_tpw": Quantity(r_tpw_ohm, u_ohm, "ohm"), "shift": shift})
        rows = [
            [f"mean of {len(ohms)} readings, of {taken} taken", f"{mean_ohm:.8f}", ""],
            *(
                [name, f"{part_ohm:.8f}", f"{part_ohm / ohm_per_K * 1e3:.4f}"]
                for name, part_ohm in (
                    (f"head correction for {self.depth * 100:g} cm", head_ohm),
                    ("scatter of one reading", spread),
                    ("u of the mean, without the cell's and the bridge's", u_ohm),
                )
            ),
            ["R(TPW) in the rig file", f"{stated_ohm:.8f}", ""],
        ]
        title = f"Thermometer {facts.serial or self.thermometer} at the water point"
        findings.listings.append(Listing(title, ["Quantity", "R / Ω", "Equivalent / mK"], rows))
        findings.plots.append(_readings_plot([(value - mean_ohm) / ohm_per_K * 1e6 for value in ohms]))

        half = len(ohms) // 2
        drift_K = abs(statistics.fmean(ohms[half:]) - statistics.fmean(ohms[:half])) / ohm_per_K
        if drift_K > _GREATEST_DRIFT_K + 4 * u_ohm / ohm_per_K or spread / ohm_per_K > 1e-3:
            findings.warnings.append("R(TPW) is not updated: the thermometer had not settled. Lengthen settle.")
        elif abs(shift.value) > self.greatest_shift:
            findings.warnings.append(
                f"R(TPW) is not updated: it has moved by {shift.value * 1e3:+.2f} mK, more than greatest_shift. "
                "Check the water cell, and have the thermometer calibrated again."
            )
        elif self.update:
            findings.details["new_r_tpw"] = {"thermometer": self.thermometer, "serial": facts.serial, "ohm": r_tpw_ohm}
        return findings


def _readings_plot(departures_uK: list[float]) -> Plot:
    from analysis.thinning import thinned  # numpy stays out of the process that runs the procedure

    count = len(departures_uK)
    readings = thinned("readings", range(1, count + 1), [round(value, 2) for value in departures_uK])
    mean = Series("mean", [1, count], [0, 0], "dashed")
    return Plot("Readings at the water point", "Reading", "Departure from the mean / µK", [readings, mean])
