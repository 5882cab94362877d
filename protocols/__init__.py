"""Laboratory procedures, and what a new one is written against."""

from analysis.findings import Findings
from protocols._apparatus import Apparatus, Cell, ThermometerFacts, Uncertainties
from protocols._bench import SECOND_CURRENT, Bench, Reading
from protocols._procedure import Analyser, Demand, Procedure, ProcedureError, Record, Segment

__all__ = [
    "SECOND_CURRENT",
    "Analyser",
    "Apparatus",
    "Bench",
    "Cell",
    "Demand",
    "Findings",
    "Procedure",
    "ProcedureError",
    "Reading",
    "Record",
    "Segment",
    "ThermometerFacts",
    "Uncertainties",
]
