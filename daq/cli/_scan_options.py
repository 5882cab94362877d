"""Options that the analyses of DSC scans share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis import units
from analysis.errors import InputError
from daq.cli._options import parse_positive

if TYPE_CHECKING:
    from analysis.dsc.calibration import Calibration, Conditions
    from analysis.dsc.curve import Curve

_LARGEST = {
    units.TEMPERATURE_DIFFERENCE.name: 100.0,
    units.MASS.name: 1e-3,
    units.SHARE.name: 0.5,
    units.POWER.name: 1.0,
}


def _option(panel: str | None, name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def uncertainty_option(name: str, metavar: str, text: str) -> Any:
    return _option("Standard uncertainties that a curve cannot show", name, metavar, text)


From = Annotated[str | None, _option(None, "--from", "T", "A limit, like 28C or 301.15K, as the file indicates it.")]
To = Annotated[str | None, _option(None, "--to", "T", "The other limit. Without the two, they are found.")]
Segment = Annotated[int | None, _option(None, "--segment", "N", "From 1. By default the last heating that fits.")]
CalibrationFile = Annotated[
    Path | None,
    _option("Calibration", "--calibration", "FILE|RUN|none", "Apply this one. A run has its own by default."),
]
Gas = Annotated[str | None, _option("Calibration", "--gas", "NAME", "The purge gas of the measurement.")]
Pan = Annotated[str | None, _option("Calibration", "--pan", "NAME", "The kind of pan of the measurement.")]
UTemperature = Annotated[
    str | None, uncertainty_option("--u-temperature", "DT", 'Like "0.06 K", beside the calibration\'s own.')
]
UHeatFlow = Annotated[str | None, uncertainty_option("--u-heat-flow", "SHARE", 'Like "0.5 %", likewise.')]
UMass = Annotated[str | None, uncertainty_option("--u-mass", "MASS", 'Like "0.003 mg".')]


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


def parse_uncertainty(option: str, kind: units.Kind, text: str | None) -> float | None:
    try:
        value = None if text is None else kind.parse(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if value is not None and not 0 <= value <= _LARGEST[kind.name]:
        raise InputError(f'{option}: "{text}" is {"negative" if value < 0 else "far too large"}. Check it and its unit')
    return value


def given(**values: float | None) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def signal_errors(temperature: str | None, heat_flow: str | None, mass: str | None) -> dict[str, float]:
    """Those fields of `SignalErrors` that were typed."""
    return given(
        temperature_K=parse_uncertainty("--u-temperature", units.TEMPERATURE_DIFFERENCE, temperature),
        heat_flow_gain=parse_uncertainty("--u-heat-flow", units.SHARE, heat_flow),
        mass_kg=parse_uncertainty("--u-mass", units.MASS, mass),
    )


class Calibrating:
    """What --calibration, --gas and --pan mean for each curve."""

    def __init__(self, source: Path | None, gas: str | None, pan: str | None) -> None:
        from analysis.dsc.calibration import read_calibration

        self._typed = {name: text for name, text in (("gas", gas), ("pan", pan)) if text}
        self._calibration = read_calibration(source) if source and str(source) != "none" else None

    def calibration(self, curve: "Curve") -> "Calibration | None":
        return self._calibration

    def conditions(self, curve: "Curve") -> "Conditions":
        from analysis.dsc.calibration import Conditions

        return Conditions(simulated=curve.simulated).model_copy(update=self._typed)
