"""What every protocol provides."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from analysis.findings import Findings
from protocols._apparatus import Apparatus
from protocols._bench import Bench
from protocols.settings import Settings

if TYPE_CHECKING:
    from analysis.melt import HeatPulse, Trace


class ProcedureError(Exception):
    """The procedure cannot go on. The message tells the user why."""


class Demand(NamedTuple):
    """Something that a procedure will ask of the rig, and the key that sets it.

    `limit` is one of "bath", "heater_power", "pulse_length", "total_energy", "cell" and "current". A power comes with
    the length of its pulse.
    """

    key: str
    limit: str
    value: float
    duration_s: float | None = None


@dataclass(frozen=True)
class Segment:
    number: int
    phase: str
    step: int | None
    start_s: float
    end_s: float


class Record(Protocol):
    """A stored run, as an analysis sees it."""

    def trace(self, channel: str, after_s: float, until_s: float) -> "Trace": ...

    def resistances_ohm(self, channel: str, after_s: float, until_s: float) -> list[float]:
        """Every reading, believed or not."""

    def pulses(self) -> list["HeatPulse"]: ...

    def segments(self) -> list[Segment]: ...

    def marks(self, name: str) -> list[dict[str, Any]]:
        """What the procedure stored with `Bench.mark`, each with its `time_s`."""


Analyser = Callable[[Segment], Findings | None]
"""Gives the findings up to the end of a segment, or None if the segment adds nothing. Segments may be skipped."""


class Procedure(Settings):
    """A protocol file's settings, and what to do with them."""

    protocol: str
    sample: str | None = None

    @abstractmethod
    async def run(self, bench: Bench) -> None: ...

    def demands(self, apparatus: Apparatus) -> Iterator[Demand]:
        """Lets the rig refuse the file beforehand. Its limits bind during the run in any case."""
        return iter(())

    def objections(self, apparatus: Apparatus) -> Iterator[tuple[str, str]]:
        """Keys that make no sense for this rig, each with the reason."""
        return iter(())

    def analyser(self, apparatus: Apparatus, record: Record) -> Analyser | None:
        """Made and called in another process, never on the event loop."""
        return None
