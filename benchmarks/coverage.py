"""How often the 95 % interval of T(0.5) holds the truth: python -m benchmarks.coverage [MELTS] [READING_INTERVAL]

The step-melt example, with no type B error: the cell has no mean heat leak, the thermometers are as certified, and the
exponent is the true one. The interval is from the budget's statistical row alone, with Student's t.
"""

import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from scipy.stats import t as student

from daq.testing import RigSimulation
from tests.support import events


def trial(every, seed):
    with tempfile.TemporaryDirectory() as scratch:
        rig = RigSimulation(Path(scratch))
        rig.edit_rig({"simulation.cell.parasitic_heat": "79.6 µW", "thermometers.cell.every": every})
        rig.edit_rig({"thermometers.bath.every": "20 s"})
        outcome = rig.run(seed=seed)
        row = events(outcome.folder, "result")[-1]["details"]["budgets"]["t_half"]["rows"][0]
    assert row["name"] == "statistical"
    assert abs(outcome.truth["heat_leak"]) < 1e-6
    return outcome.results["t_half"].value - outcome.truth["t_half"], row["u_K"], row["dof"]


def main(melts="200", every="20 s"):
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(partial(trial, every), range(1, int(melts) + 1)))
    errors = [error for error, _, _ in trials]
    covered = sum(abs(error) <= student.ppf(0.975, dof) * u for error, u, dof in trials) / len(trials)
    mean_u_K = statistics.fmean(u for _, u, _ in trials)
    print(
        f"{covered:.1%} of {len(trials)} covered. Error: mean {statistics.fmean(errors) * 1e6:+.2f} µK, standard "
        f"deviation {statistics.stdev(errors) * 1e6:.2f} µK; mean u {mean_u_K * 1e6:.2f} µK"
    )
    sys.exit(not 0.90 <= covered <= 0.99)


if __name__ == "__main__":
    main(*sys.argv[1:])
