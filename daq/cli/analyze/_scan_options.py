"""Options that the analyses of DSC scans share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast, get_args

from analysis import units
from analysis.errors import InputError, located
from analysis.findings import Findings
from daq.cli._options import parse_positive
from daq.cli.analyze._curves import is_run
from daq.cli.analyze._options import option

if TYPE_CHECKING:
    from analysis.dsc.baselines import Baseline
    from analysis.dsc.calibration import Calibration, Conditions
    from analysis.dsc.curve import Curve
    from analysis.dsc.smoothing import Smoothing
    from daq.reanalysis.curves import RunCurve
From = Annotated[str | None, option("--from", "T", "A limit, like 28C or 301.15K, as the file indicates it.")]
To = Annotated[str | None, option("--to", "T", "The other limit. Without the two, they are found.")]
Segment = Annotated[int | None, option("--segment", "N", "From 1. By default the last heating that fits.")]
BaselineName = Annotated[
    str | None, option("--baseline", "SHAPE", "linear (the default), sigmoidal, sigmoidal-horizontal or stepped.")
]
SmoothingName = Annotated[
    str | None,
    option(
        "--smoothing",
        "METHOD",
        "none, boxcar:POINTS[:PASSES], binomial:PASSES or savitzky-golay:POINTS[:ORDER]. "
        "By default the least that the noise needs.",
    ),
]
CalibrationFile = Annotated[
    Path | None, option("--calibration", "FILE|RUN|none", "Apply this calibration. A run has its own by default.")
]
Gas = Annotated[str | None, option("--gas", "NAME", "The purge gas of the measurement.")]
Pan = Annotated[str | None, option("--pan", "NAME", "The kind of pan of the measurement.")]
UTemperature = Annotated[
    str | None, option("--u-temperature", "DT", 'A standard uncertainty beside the calibration\'s, like "0.06 K".')
]
UHeatFlow = Annotated[str | None, option("--u-heat-flow", "SHARE", 'Likewise, like "0.5 %".')]
UMass = Annotated[str | None, option("--u-mass", "MASS", 'The mass\'s standard uncertainty, like "0.003 mg".')]


def parse_baseline(text: str | None) -> "Baseline | None":
    from analysis.dsc.baselines import Baseline

    shapes: dict[str, Baseline] = {shape: shape for shape in get_args(Baseline)}
    if text is not None and text.lower() not in shapes:
        raise InputError(f'--baseline is "{text}". Give one of {", ".join(shapes)}')
    return shapes[text.lower()] if text else None


def parse_smoothing(text: str | None) -> "Smoothing | None":
    from analysis.dsc.smoothing import Smoothing

    with located("--smoothing"):
        return None if text is None else Smoothing.parse(text)


def parse_limits(start: str | None, stop: str | None) -> tuple[float, float] | None:
    start_K, stop_K = (
        parse_positive("--from", units.TEMPERATURE, start),
        parse_positive("--to", units.TEMPERATURE, stop),
    )
    if start_K and stop_K:
        if abs(start_K - stop_K) < 1e-6:
            raise InputError("--from and --to are the same temperature. Put one on each side of the transition")
        return start_K, stop_K
    if start_K or stop_K:
        raise InputError(f"{'--to' if start_K else '--from'} is missing. Give both limits, or neither")
    return None


def load_calibration(source: Path) -> "Calibration":
    if is_run(source):
        from daq.reanalysis.curves import read_run_calibration

        return read_run_calibration(source)
    from analysis.dsc.calibration import read_calibration

    return read_calibration(source)


def from_run(curve: "Curve") -> "RunCurve | None":
    """Without importing what reads runs, where no run was read."""
    return cast("RunCurve", curve) if hasattr(curve, "procedure") else None


class Calibrating:
    """What --calibration, --gas and --pan mean for each curve."""

    def __init__(self, source: Path | None, gas: str | None = None, pan: str | None = None) -> None:
        self._typed = {name: text for name, text in (("gas", gas), ("pan", pan)) if text}
        self._given = source is not None
        self._calibration = load_calibration(source) if source and str(source) != "none" else None

    def calibration(self, curve: "Curve") -> "Calibration | None":
        run = from_run(curve)
        return run.calibration if run and not self._given else self._calibration

    def conditions(self, curve: "Curve") -> "Conditions":
        from analysis.dsc.calibration import Conditions

        run = from_run(curve)
        return (run.conditions if run else Conditions()).model_copy(update=self._typed)

    def note(self, findings: Findings, curve: "Curve") -> Findings:
        """Says what the findings rest on. An export is taken to hold its own software's calibration."""
        if calibration := self.calibration(curve):
            from analysis.dsc.calibration import describe_calibration

            described = describe_calibration(calibration)
            findings.listings.append(described.listings[0])
            findings.warnings += described.warnings
            findings.details["calibration_date"] = str(calibration.date)
            if calibration.conditions.simulated:
                findings.details["simulated"] = True
        elif from_run(curve):
            findings.warnings.append("No calibration is applied: temperature and heat flow are as the DSC indicates.")
        return findings
