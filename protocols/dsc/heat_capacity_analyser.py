"""The heat capacity from the replicates so far."""

import math
from dataclasses import replace

from analysis.dsc.heat_capacity import HeatCapacityErrors, analyse_heat_capacity
from analysis.dsc.materials import sapphire_specific_heat
from analysis.dsc.mountings import ALUMINIUM_J_PER_KG_K
from analysis.errors import InputError
from analysis.findings import Findings
from analysis.quantity import Quantity
from protocols import DscApparatus, Record, Segment
from protocols.dsc.calibrating import Circumstances, add_calibration
from protocols.dsc.heat_capacity import SETTLING_S, HeatCapacity

_UNCALIBRATED_K = 1.0


class HeatCapacityAnalyser:
    def __init__(self, procedure: HeatCapacity, apparatus: DscApparatus, record: Record) -> None:
        self._procedure = procedure
        self._record = record
        self._run = Circumstances.of(apparatus, record)

    def __call__(self, segment: Segment) -> Findings | None:
        if segment.phase != "specimen":
            return None
        procedure, run, given = self._procedure, self._run, self._procedure.uncertainty
        scans = self._record.scans(segment.end_s)
        u_K = given.temperature if given.temperature is not None else 0.0 if run.calibration else _UNCALIBRATED_K

        def analyse(errors: HeatCapacityErrors) -> Findings:
            blanks, sapphires, specimens = (
                [self._record.curve(scan) for scan in scans if scan.label == role]
                for role in ("blank", "sapphire", "specimen")
            )
            return analyse_heat_capacity(
                blanks,
                sapphires,
                specimens,
                procedure.report_at,
                errors,
                method=procedure.method,
                settling_s=SETTLING_S,
                calibration=run.calibration,
                conditions=run.conditions,
            )

        try:
            findings = analyse(errors := HeatCapacityErrors(given.mass, given.mass, u_K))
            if (first := findings.results.get("specific_heat")) and given.pan_mass:
                findings = analyse(replace(errors, relative={"pan mismatch": self._pan_share(first)}))
        except InputError as error:
            return Findings(warnings=[f"No result: {error}."])
        if "specific_heat" in findings.results:
            findings.results["temperature"] = Quantity(procedure.report_at[0], None, "K")
        findings.details["subject"] = {"material": procedure.specimen.material, "temperature_K": procedure.report_at[0]}
        add_calibration(findings, run.calibration)
        return findings

    def _pan_share(self, specific_heat: Quantity) -> float:
        """What pans of unequal mass do to the result. Replicates cannot show it, since each keeps its pan."""
        procedure = self._procedure
        specimen = 1 / (specific_heat.value * 1e3 * procedure.specimen.mass)
        sapphire = 1 / (sapphire_specific_heat(procedure.report_at[0]) * 1e3 * procedure.sapphire)
        return (
            procedure.uncertainty.pan_mass * ALUMINIUM_J_PER_KG_K * math.hypot(specimen, sapphire, specimen - sapphire)
        )
