"""What is in a DSC file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from analysis import units
from analysis.errors import InputError
from daq.cli._options import Json
from daq.cli._output import PlotFile, print_json, print_table, print_warnings
from daq.cli.analyze._curves import Sources, is_run, load_curves, save_batch_plots, short_names, with_file_options
from daq.cli.analyze._delivery import require_new

if TYPE_CHECKING:
    from analysis.dsc.files import Contents, FileOptions, Segment
    from analysis.findings import Findings

_HEADINGS = ["Format", "Rows", "Mass / mg", "From / °C", "To / °C", "Segments", "Exotherm"]


@with_file_options
def info(sources: Sources, options: "FileOptions", plot: PlotFile = None, as_json: Json = False) -> None:
    """A DSC file's format, mass, signals and segments."""
    require_new(plot, ".png", ".svg", ".pdf")
    found: list[Contents] = []
    errors = []
    for source in sources:
        try:
            found += _contents(source, options)
        except InputError as error:
            if len(sources) == 1:
                raise
            errors.append(error.sentence)
    warnings = [f"{each.source}: {text}" if len(found) > 1 else text for each in found for text in _warnings(each)]
    if plot:
        warnings += save_batch_plots([(each.source, _plots(each)) for each in found], plot)
    if as_json:
        described = [_described(each) for each in found]
        first = described[0] if len(sources) == 1 else {}
        several = {"curves": described} if len(found) > 1 or len(sources) > 1 else {}
        print_json(first | several | {"results": {}, "warnings": warnings + errors})
    else:
        if len(found) == 1:
            _print_one(found[0])
        else:
            short = short_names([each.source for each in found])
            print_table(["Curve", *_HEADINGS], ([short[each.source], *_summary(each)] for each in found))
        print_warnings(warnings)
    for message in errors:
        typer.echo(f"daq: {message}", err=True)
    raise typer.Exit(2 if errors else 0)


def _contents(source: Path, options: "FileOptions") -> list["Contents"]:
    from analysis.dsc.files import contents_of, read_contents

    if is_run(source):
        return [contents_of(curve) for curve in load_curves(source, options)]
    return read_contents(source, options)


def _warnings(contents: "Contents") -> list[str]:
    lacking = [f"It cannot be analysed as it is, since it {contents.lacking}."] if contents.lacking else []
    simulated = ["This is from simulation."] if contents.curve and contents.curve.simulated else []
    return [*contents.assumed, *lacking, *simulated]


def _described(contents: "Contents") -> dict[str, Any]:
    modulation = contents.curve and contents.curve.modulation
    return {
        "source": contents.source,
        "format": contents.format,
        "rows": contents.rows,
        "sample_mass_mg": contents.mass_kg and round(contents.mass_kg * 1e6, 7),
        "temperature_range_K": [round(value, 7) for value in contents.temperature_range_K],
        "segments": [
            {
                "number": number,
                "kind": segment.kind,
                "rows": segment.rows,
                "start_K": round(segment.start_K, 7),
                "end_K": round(segment.end_K, 7),
                "duration_s": segment.duration_s,
                "rate_K_per_min": segment.rate_K_per_s and 60 * segment.rate_K_per_s,
            }
            for number, segment in enumerate(contents.segments, 1)
        ],
        "signals": list(contents.signals),
        "columns": contents.used,
        "exotherm": contents.exotherm,
        "heat_flow_unit": contents.heat_flow_unit,
        "modulation": modulation and {"period_s": modulation.period_s, "amplitude_K": modulation.amplitude_K},
    }


def _celsius(temperature_K: float) -> str:
    return f"{temperature_K - units.ZERO_CELSIUS_K:z.2f}"


def _summary(contents: "Contents") -> list[str]:
    mass = f"{contents.mass_kg * 1e6:.6g}" if contents.mass_kg else "unknown"
    span = map(_celsius, contents.temperature_range_K)
    return [
        contents.format,
        str(contents.rows),
        mass,
        *span,
        str(len(contents.segments)),
        contents.exotherm or "unknown",
    ]


def _segment_row(number: int, segment: "Segment") -> list[str]:
    minutes = "" if segment.duration_s is None else f"{segment.duration_s / 60:.2f}"
    rate = "" if segment.rate_K_per_s is None else f"{segment.rate_K_per_s * 60:z.2f}"
    span = map(_celsius, (segment.start_K, segment.end_K))
    return [str(number), segment.kind, str(segment.rows), *span, minutes, rate]


def _print_one(contents: "Contents") -> None:
    print_table(_HEADINGS, [_summary(contents)], contents.source)
    roles = {heading: role.replace("_", " ") for role, heading in contents.used.items()}
    print_table(["Signal", "Taken as"], ([signal, roles.get(signal, "")] for signal in contents.signals))
    print_table(
        ["Segment", "", "Rows", "From / °C", "To / °C", "Length / min", "Rate / (K/min)"],
        (_segment_row(*each) for each in enumerate(contents.segments, 1)),
    )
    if contents.curve and (modulation := contents.curve.modulation) and modulation.period_s:
        swing = f" by ±{modulation.amplitude_K:g} K" if modulation.amplitude_K else ""
        print(f"\nModulated{swing} every {modulation.period_s:g} s.")


def _plots(contents: "Contents") -> "Findings":
    from analysis.findings import Findings, Plot
    from analysis.thinning import thinned

    if (curve := contents.curve) is None:
        return Findings()
    minutes, celsius = (curve.time_s - curve.time_s[0]) / 60, curve.temperature_K - units.ZERO_CELSIUS_K
    unit, scale = ("(W/g)", 1e-3 / curve.mass_kg) if curve.nominal_mass and curve.mass_kg else ("mW", 1e3)
    flow = thinned("heat flow", minutes, scale * curve.heat_flow_W)
    plots = [
        Plot("Temperature", "Time / min", "Temperature / °C", [thinned("temperature", minutes, celsius)]),
        Plot("Heat flow, endothermic up", "Time / min", f"Heat flow / {unit}", [flow]),
    ]
    return Findings(details={"simulated": curve.simulated}, plots=plots)
