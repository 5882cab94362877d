"""Laboratory procedures, and what a new one is written against."""

from analysis.findings import Findings
from protocols._apparatus import Cell, CellApparatus, ThermometerFacts, Uncertainties
from protocols._bench import SECOND_CURRENT, Bench, CellBench, DscBench, Reading
from protocols._procedure import (
    Analyser,
    CellProcedure,
    CheckFailed,
    Demand,
    DscProcedure,
    Procedure,
    ProcedureError,
    Record,
    Segment,
)
from protocols._scans import DscApparatus, Hold, Ramp, Scan, Scanned, Sine, Specimen

__all__ = [
    "SECOND_CURRENT",
    "Analyser",
    "Bench",
    "Cell",
    "CellApparatus",
    "CellBench",
    "CellProcedure",
    "CheckFailed",
    "Demand",
    "DscApparatus",
    "DscBench",
    "DscProcedure",
    "Findings",
    "Hold",
    "Procedure",
    "ProcedureError",
    "Ramp",
    "Reading",
    "Record",
    "Scan",
    "Scanned",
    "Segment",
    "Sine",
    "Specimen",
    "ThermometerFacts",
    "Uncertainties",
]
