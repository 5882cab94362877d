"""What the operator is asked to do. The simulated operator goes by these words."""

import json
import re

from protocols._scans import Specimen

ADMIT_GAS = "Admit the exchange gas to the vacuum can."
PUMP_GAS = "Pump the exchange gas out of the vacuum can."
INSERT_HEATER = "Move the cell's thermometer into the bath, and put the immersion heater in the well."
REMOVE_HEATER = "Take the immersion heater out, and put the thermometer back at the bottom of the well."


def to_height(height_m: float) -> str:
    return f"Set the cell's thermometer {height_m * 100:.4g} cm above the bottom of the well."


def height_in(prompt: str) -> float | None:
    match = re.fullmatch(r"Set the cell's thermometer (\S+) cm above the bottom of the well\.", prompt)
    return float(match[1]) / 100 if match else None


def to_water_cell(thermometer: str) -> str:
    return f"Put the {thermometer} thermometer in the water triple-point cell."


def from_water_cell(thermometer: str) -> str:
    return f"Put the {thermometer} thermometer back in its place."


LOAD_EMPTY = "Put an empty pan on the sample sensor, and the reference pan on the other."
_QUOTED = r'("(?:[^"\\]|\\.)*")'
_LOAD = re.compile(rf"Load {_QUOTED} \((?:{_QUOTED}, )?(\S+) mg(?:, (\S+) mm long, (\S+) mm across)?\)\. .*")


def to_load(specimen: Specimen | None) -> str:
    if specimen is None:
        return LOAD_EMPTY
    material = json.dumps(specimen.material, ensure_ascii=False)
    title, facts = material, f"{specimen.mass * 1e6:.7g} mg"
    if specimen.name not in (None, specimen.material):
        title, facts = json.dumps(specimen.name, ensure_ascii=False), f"{material}, {facts}"
    if specimen.length and specimen.diameter:
        return (
            f"Load {title} ({facts}, {specimen.length * 1e3:.5g} mm long, {specimen.diameter * 1e3:.5g} mm across). "
            "With no pans, put a foil disc on each sensor and stand it on the sample's, with a film of silicone oil."
        )
    return f"Load {title} ({facts}). Put its pan on the sample sensor, and the reference pan on the other."


def specimen_in(prompt: str) -> Specimen | None:
    if not (match := _LOAD.fullmatch(prompt)):
        return None
    sizes = {"length": f"{match[4]} mm", "diameter": f"{match[5]} mm"} if match[4] else {}
    names = {"name": json.loads(match[1])} if match[2] else {}
    material = json.loads(match[2] or match[1])
    return Specimen.model_validate({"material": material, "mass": f"{match[3]} mg", **names, **sizes})
