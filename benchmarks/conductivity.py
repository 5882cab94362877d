"""The E1952 example on simulators, against their truth: `python -m benchmarks.conductivity [SEEDS] [CASE ...]`."""

import sys
import tempfile
from pathlib import Path

from daq.testing import RigSimulation

GLASS = {
    "material.name": "glass",
    "check": None,
    "specimens": [
        {"thin": "28.21 mg", "thick": {"mass": "247.18 mg", "length": "3.50 mm", "diameter": "6.35 mm"}},
        {"thin": "27.66 mg", "thick": {"mass": "248.50 mg", "length": "3.53 mm", "diameter": "6.34 mm"}},
    ],
}
LINKAM = {"driver": "linkam", "address": "none", "controller": "T95", "sensitivity": "400 counts/mW", "pump": True}
# Changes to the rig, and to the protocol.
CASES = {
    "pmma": ({}, {}),
    "glass": ({}, GLASS),
    "furnace-sensor": ({"dsc.specimen_input": None}, {"check": None}),
    "poor-contact": ({"simulation.dsc": {"sensor_resistance": "200 K/W", "oil_contact": "30 K/W"}}, {"check": None}),
    "linkam": ({"dsc": LINKAM}, {"check": None, "second_period": None}),
}


def main(seeds, cases):
    for case in cases:
        for seed in range(1, seeds + 1):
            with tempfile.TemporaryDirectory() as folder:
                rig = RigSimulation(Path(folder))
                rig.use_example("modulated")
                rig.edit_rig(CASES[case][0])
                rig.edit_protocol(CASES[case][1])
                outcome = rig.run(seed=seed)
            errors = [
                f"{name} {outcome.results[name].value / true - 1:+.2%} (u {outcome.results[name].u / true:.1%})"
                for name, true in outcome.truth.items()
            ]
            print(f"{case}, seed {seed}: {outcome.status}", *errors, *outcome.warnings, sep="; ", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5, sys.argv[2:] or CASES)
