"""Options that the analyses of DSC scans share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast, get_args

import typer

from analysis import units
from analysis.errors import InputError, located
from analysis.findings import Findings
from analysis.quantity import Quantity
from daq.cli._curves import is_run
from daq.cli._options import parse_positive

if TYPE_CHECKING:
    from analysis.dsc.baselines import Baseline
    from analysis.dsc.calibration import Calibration, Conditions
    from analysis.dsc.curve import Curve
    from analysis.dsc.smoothing import Smoothing
    from daq.run_curves import RunCurve

_LARGEST = {
    units.TEMPERATURE_DIFFERENCE.name: 100.0,
    units.MASS.name: 1e-3,
    units.SHARE.name: 0.5,
    units.POWER.name: 1.0,
    units.HEAT_CAPACITY.name: 1.0,
}


def option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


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


def parse_uncertainty(name: str, kind: units.Kind, text: str | None) -> float | None:
    with located(name):
        value = None if text is None else kind.parse(text)
    if value is not None and not 0 <= value <= _LARGEST[kind.name]:
        raise InputError(f'{name}: "{text}" is {"negative" if value < 0 else "far too large"}. Check it and its unit')
    return value


def parse_value(name: str, text: str, coverage_factor: float | None = None) -> Quantity:
    """With its standard uncertainty, as in "8.424(3) mg"."""
    from analysis.stated import parse_stated

    if coverage_factor is not None and not 1 <= coverage_factor <= 20:
        raise InputError(f"--k is {coverage_factor:g}. A coverage factor is 1 or more, and usually 2")
    with located(name):
        return parse_stated(text, coverage_factor)


def parse_measured(name: str, text: str, kind: units.Kind, unit: str) -> Quantity:
    """The same for a positive quantity of a known kind, in that unit."""
    from analysis.stated import in_unit

    value = parse_value(name, text)
    with located(name):
        value = in_unit(value, kind, unit)
    if value.value <= 0:
        raise InputError(f'{name}: "{text}" must be above zero')
    return value


def require_distinct(paths: Sequence[Path]) -> None:
    """A run that counts twice would pass for a perfect replicate."""
    seen = set()
    for path in paths:
        if (place := (path.parent if path.suffix == ".sqlite" else path).resolve()) in seen:
            raise InputError(f"{path}: is given twice. Each counts once")
        seen.add(place)


def given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def load_calibration(source: Path) -> "Calibration":
    if is_run(source):
        from daq.run_curves import read_run_calibration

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
