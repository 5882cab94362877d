"""What every protocol provides."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

from analysis.findings import Findings
from protocols._apparatus import CellApparatus
from protocols._bench import CellBench, DscBench
from protocols._scans import DscApparatus, Scan, Scanned
from protocols.settings import Settings

if TYPE_CHECKING:
    from analysis.dsc.curve import Curve
    from analysis.dsc.modulation import Signal
    from analysis.melt import HeatPulse, Trace


class ProcedureError(Exception):
    """The procedure cannot go on. The message tells the user why."""


class CheckFailed(ProcedureError):
    """It has found its own measurements in doubt, so resuming would mend nothing."""


Limit = Literal["bath", "cell", "heater_power", "pulse_length", "total_energy", "current"]


class Demand(NamedTuple):
    """Something that a procedure will ask of the rig, and the key that sets it. A power comes with its duration."""

    key: str
    limit: Limit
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

    simulated: bool
    created_utc: float

    def trace(self, channel: str, after_s: float, until_s: float) -> "Trace": ...

    def resistances_ohm(self, channel: str, after_s: float, until_s: float) -> list[float]:
        """Every reading, believed or not."""

    def pulses(self) -> list["HeatPulse"]: ...

    def segments(self) -> list[Segment]: ...

    def marks(self, name: str) -> list[dict[str, Any]]:
        """What the procedure stored with `Bench.mark`, each with its `time_s`."""

    def scans(self, until_s: float) -> list[Scanned]:
        """Those that were completed by then. No spoiled attempt is among them."""

    def signals(self, start_s: float, end_s: float) -> tuple["Signal", "Signal"]:
        """A DSC's indicated temperature and heat flow, each at its own times."""

    def curve(self, *scans: Scanned) -> "Curve":
        """One specimen's scans on one time axis, with a segment for each step."""


Analyser = Callable[[Segment], Findings | None]
"""Gives the findings up to the end of a segment, or None if the segment adds nothing. Segments may be skipped."""


class Procedure(Settings):
    """A protocol file's settings, and what to do with them. Subclass the one for your kind of rig."""

    protocol: str
    sample: str | None = None

    @abstractmethod
    async def run(self, bench: Any) -> None: ...

    def objections(self, apparatus: Any) -> Iterator[tuple[str, str]]:
        """Keys that make no sense for this rig, each with the reason."""
        return iter(())

    def analyser(self, apparatus: Any, record: Record) -> Analyser | None:
        """Made and called in another process, never on the event loop."""
        return None


class CellProcedure(Procedure):
    """Its apparatus is a `CellApparatus`."""

    @abstractmethod
    async def run(self, bench: CellBench) -> None: ...

    def demands(self, apparatus: CellApparatus) -> Iterator[Demand]:
        """Lets the rig refuse the file beforehand. Its limits bind during the run in any case."""
        return iter(())


class DscProcedure(Procedure):
    """Its apparatus is a `DscApparatus`."""

    @property
    def uses_calibration(self) -> str | None:
        """The kind of stored calibration that it applies, if there is one."""
        return "calibration"

    @abstractmethod
    async def run(self, bench: DscBench) -> None: ...

    def demands(self, apparatus: DscApparatus) -> Iterator[tuple[str, Scan]]:
        """Its scans, each with the key that sets it, so that the rig can refuse the file beforehand."""
        return iter(())
