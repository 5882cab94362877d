"""Speed and accuracy of the bundled step-melt, as a user runs it: python -m benchmarks.step_melt"""

import sys
import tempfile
import time

from tests.support import assert_accurate, daq_json

LEAST_SPEED = 3000


def main():
    print("seed  wall/s  speed  T(0.5)/µK  T(1)/µK  enthalpy/%  leak/µW   (result less truth)")
    speeds = []
    for seed in range(1, 6):
        with tempfile.TemporaryDirectory() as folder:
            began = time.monotonic()
            report = daq_json("demo", "step-melt", "--speed", "max", "--seed", seed, "--out", folder)
            wall_s = time.monotonic() - began
        truth = report["truth"]
        error = {name: result["value"] - truth[name] for name, result in report["results"].items()}
        speeds.append(report["duration_s"] / wall_s)
        print(
            f"{seed:4}  {wall_s:6.1f}  {speeds[-1]:5.0f}  {error['t_half'] * 1e6:+9.1f}  "
            f"{error['t_liquidus'] * 1e6:+7.1f}  {error['enthalpy_of_fusion'] / truth['enthalpy_of_fusion']:+10.3%}  "
            f"{error['heat_leak'] * 1e6:+7.2f}"
        )
        assert_accurate(report["results"], truth)
    sys.exit(min(speeds) < LEAST_SPEED)


if __name__ == "__main__":
    main()
