"""What the operator is asked to do. The simulated operator goes by these words."""

import re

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
