"""Builds the thermal model and the instruments that a rig file describes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from analysis.errors import InputError
from daq.config import Rig, parse_fault
from daq.engine.bench import ADMIT_GAS, PUMP_GAS
from simulators.bath import BathParameters
from simulators.cell import CELLS
from simulators.faults import Cable, inject, possible_faults, random_faults
from simulators.lab import Lab
from simulators.sprt import Sprt

_START_ABOVE_PLATEAU_K = 1.5
_FAULT_SPAN_S = 24 * 3600.0


class SimulatedRig:
    def __init__(self, rig: Rig, seed: int, faults: Sequence[str] = (), fault_seed: int | None = None) -> None:
        cell, bath = rig.simulation.cell, rig.simulation.bath
        thermometers = {name: _thermometer(rig, name) for name in rig.thermometers}
        self.lab = Lab(
            replace(
                CELLS[cell.model],
                **_given(
                    t0_K=cell.t0,
                    c_K=cell.c,
                    exponent=cell.exponent,
                    enthalpy_J=cell.enthalpy,
                    heat_capacity_J_per_K=cell.heat_capacity,
                    resistance_K_per_W=cell.thermal_resistance,
                    slow_time_s=cell.slow_recovery,
                    vacuum_conductance_W_per_K=cell.vacuum_conductance,
                    gas_conductance_W_per_K=cell.gas_conductance,
                    parasitic_heat_W=cell.parasitic_heat,
                    supercooling_K=cell.supercooling,
                ),
            ),
            BathParameters(**_given(lag_s=bath.lag, noise_K=bath.noise, setpoint_error_K=bath.setpoint_error)),
            {rig.thermometers[name].channel: sprt for name, sprt in thermometers.items()},
            start_K=bath.start or rig.cell.plateau + _START_ABOVE_PLATEAU_K,
            heater_ohm=rig.simulation.heater_resistance or rig.heater.resistance * 1.004,
            seed=seed,
        )
        self.cables = {
            name: Cable(settings.simulate(self.lab), self.lab.noise(f"{name} cable"))
            for name, settings in rig.instruments.items()
        }
        for name, settings in rig.instruments.items():
            self.cables[name].instrument.serial_number += f" {settings.identity}" if settings.identity else ""

        possible = possible_faults(self.cables, thermometers)
        self.faults = [*rig.simulation.faults, *map(parse_fault, faults)]
        self.faults += [] if fault_seed is None else random_faults(fault_seed, possible, _FAULT_SPAN_S)
        for fault in self.faults:
            if (fault.kind, fault.target) not in possible:
                kinds = [kind for kind, target in possible if target == fault.target]
                choices = kinds or dict.fromkeys(target for _, target in possible)
                raise InputError(
                    f'the fault "{fault}" is not known. The {"kinds" if kinds else "targets"} are {", ".join(choices)}'
                )
            inject(fault, self.lab, self.cables, thermometers)

    @property
    def description(self) -> dict[str, Any]:
        return {"seed": self.lab.seed, "faults": list(map(str, self.faults))}

    def operate(self, prompt: str, now_s: float) -> None:
        """Does to the model what the prompt asks of an operator."""
        self.lab.advance(now_s)
        if prompt in (ADMIT_GAS, PUMP_GAS):
            self.lab.cell.gas_admitted = prompt == ADMIT_GAS


def _thermometer(rig: Rig, name: str) -> Sprt:
    stated = rig.thermometers[name]
    sprt = Sprt(stated.r_tpw, stated.subrange, stated.a, **_given(b=stated.b, c=stated.c, d=stated.d))
    sprt.in_cell = name == "cell"
    if true := rig.simulation.thermometers.get(name):
        return replace(sprt, **_given(r_tpw_ohm=true.r_tpw, a=true.a, b=true.b, self_heating_K=true.self_heating))
    return sprt


def _given(**values: float | None) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
