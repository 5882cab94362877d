"""From a path to its curves."""

from pathlib import Path

from analysis.dsc.curve import Curve
from analysis.dsc.files._options import FileOptions
from analysis.tables import read_table
from analysis.units import DURATION, POWER, TEMPERATURE


def read_curves(path: Path, options: FileOptions | None = None) -> list[Curve]:
    options, table = options or FileOptions(), read_table(path)
    time_s, temperature_K, flow_W = (
        table.values(table.choose([c for c in table.columns if c.holds(kind)], f"the {what}", option, named), kind)
        for kind, what, option, named in (
            (DURATION, "time", "--time-column", options.time_column),
            (TEMPERATURE, "temperature", "--temperature-column", options.temperature_column),
            (POWER, "heat flow", "--heat-flow-column", options.heat_flow_column),
        )
    )
    assumed = () if options.exotherm else ("Exotherms are taken to point down. Give --exotherm up if they do not.",)
    flow_W = -flow_W if options.exotherm == "up" else flow_W
    return [Curve(str(path), time_s, temperature_K, flow_W, options.mass_kg, format="table", assumed=assumed)]
