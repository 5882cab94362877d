"""Accuracy of the adaptive and quasi-adiabatic examples, and of nulling: python -m benchmarks.methods"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from daq.testing import RigSimulation
from tests.support import assert_accurate, events

FIXED_PERIOD_S = 5600
SLOW_CELL = {"simulation.cell.thermal_resistance": "1.8 K/W", "simulation.cell.slow_recovery": "1200 s"}


def trial(name, seed):
    with tempfile.TemporaryDirectory() as scratch:
        rig = RigSimulation(Path(scratch))
        rig.use_example("quasi-adiabatic" if name == "quasi-adiabatic" else "step-melt-adaptive")
        if name == "adaptive, slow cell":
            rig.edit_rig(SLOW_CELL)
        if name.startswith("nulling"):
            rig.edit_rig({"simulation.cell.parasitic_heat": "480 µW" if "+" in name else "-320 µW"})
            rig.edit_protocol({"settle.null_leak": True})
        outcome = rig.run(seed=seed)
        holds = [segment for segment in events(outcome.folder, "segment") if segment["phase"] == "hold"]
    results, truth = outcome.results, outcome.truth
    errors = [(results[result].value - truth[result]) * 1e6 for result in ("t_half", "t_liquidus")]
    line = f"{name:20} seed {seed}: T(0.5) {errors[0]:+5.1f} µK, T(1) {errors[1]:+5.1f} µK, "
    if name == "quasi-adiabatic":
        head = results["head_coefficient"].value / truth["head_coefficient"] - 1
        leak_W = max(abs(outcome.true_leak_W(hold["end_s"] - 7200, hold["end_s"])) for hold in holds)
        assert (abs(errors[0]) < 150, abs(head) < 0.15, leak_W < 300e-6) == (True, True, True), (errors, head, leak_W)
        return line + f"head {head:+.1%}, worst hold {leak_W * 1e6:.0f} µW {outcome.warnings or ''}"
    assert_accurate(results, truth)
    share = results["melt_duration"].value / (len(outcome.heatings) * FIXED_PERIOD_S)
    assert name != "adaptive" or share <= 0.5
    assert not name.startswith("nulling") or abs(truth["heat_leak"]) < 20e-6
    return line + (
        f"{len(outcome.heatings)} pulses in {share:.0%} of the fixed period's time, "
        f"true leak {truth['heat_leak'] * 1e6:+.1f} µW {outcome.warnings or ''}"
    )


def main():
    trials = [(name, seed) for name in ("quasi-adiabatic", "adaptive", "adaptive, slow cell") for seed in range(1, 6)]
    with ProcessPoolExecutor() as pool:
        for line in pool.map(trial, *zip(*trials, ("nulling +400 µW", 1), ("nulling -400 µW", 1), strict=True)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
