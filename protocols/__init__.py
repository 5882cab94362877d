"""Laboratory procedures, and what a new one is written against."""

from protocols._bench import Bench, Reading
from protocols._procedure import Analyser, Cell, Demand, Findings, Procedure, ProcedureError, Record, Segment

__all__ = [
    "Analyser",
    "Bench",
    "Cell",
    "Demand",
    "Findings",
    "Procedure",
    "ProcedureError",
    "Reading",
    "Record",
    "Segment",
]
