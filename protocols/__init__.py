"""Laboratory procedures, and what a new one is written against. Names outside `__all__` are for the engine."""

from analysis.findings import Findings, Listing, Plot, Series
from protocols._apparatus import Cell as Cell
from protocols._apparatus import CellApparatus
from protocols._apparatus import ThermometerFacts as ThermometerFacts
from protocols._apparatus import Uncertainties as Uncertainties
from protocols._bench import SECOND_CURRENT, CellBench, DscBench, Reading
from protocols._procedure import (
    Analyser,
    CellProcedure,
    CheckFailed,
    Demand,
    DscProcedure,
    ProcedureError,
    Record,
    Segment,
)
from protocols._procedure import Limit as Limit
from protocols._procedure import Procedure as Procedure
from protocols._scans import DscApparatus, Hold, Ramp, Scan, Scanned, Sine, Specimen

__all__ = [
    "SECOND_CURRENT",
    "Analyser",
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
    "Listing",
    "Plot",
    "ProcedureError",
    "Ramp",
    "Reading",
    "Record",
    "Scan",
    "Scanned",
    "Segment",
    "Series",
    "Sine",
    "Specimen",
]
