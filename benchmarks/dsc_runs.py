"""The DSC examples on simulators, against their truth: python -m benchmarks.dsc_runs calibration|coverage [SEEDS]"""

import statistics
import sys
import tempfile
from pathlib import Path

from daq.testing import RigSimulation


def run(example, seed):
    with tempfile.TemporaryDirectory() as folder:
        rig = RigSimulation(Path(folder))
        rig.use_example(example)
        return rig.run(seed=seed)


def calibration(seeds="5"):
    passed = True
    for seed in range(1, int(seeds) + 1):
        outcome = run("dsc-calibration", seed)
        onset_K = outcome.results["onset"].value - outcome.truth["onset"]
        enthalpy = outcome.results["enthalpy"].value / outcome.truth["enthalpy"] - 1
        print(f"seed {seed}: onset {onset_K:+.3f} K, enthalpy {enthalpy:+.2%}", *outcome.warnings, flush=True)
        passed &= abs(onset_K) <= 0.20 and abs(enthalpy) <= 0.016
    return passed


def coverage(seeds="100"):
    """How often the heat capacity's 95 % interval holds the truth."""
    errors, intervals = [], []
    for seed in range(1, int(seeds) + 1):
        outcome = run("heat-capacity", seed)
        true = outcome.truth["specific_heat"]
        errors.append(outcome.results["specific_heat"].value / true - 1)
        intervals.append(outcome.details["budgets"]["specific_heat"]["expanded"] / true)
        print(f"seed {seed}: {errors[-1]:+.2%}, within ±{intervals[-1]:.2%}?", flush=True)
    covered = sum(abs(error) <= interval for error, interval in zip(errors, intervals, strict=True))
    print(
        f"{covered} of {len(errors)} covered. Error: mean {statistics.fmean(errors):+.2%}, standard deviation "
        f"{statistics.stdev(errors):.2%}, worst {max(map(abs, errors)):.2%}; mean U {statistics.fmean(intervals):.2%}"
    )
    return covered >= 0.88 * len(errors) and max(map(abs, errors)) <= 0.02


if __name__ == "__main__":
    sys.exit(not {"calibration": calibration, "coverage": coverage}[sys.argv[1]](*sys.argv[2:]))
