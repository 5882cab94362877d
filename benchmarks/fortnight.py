"""Memory over a simulated melt of 14 days, in small steps, with MQTT on: python -m benchmarks.fortnight"""

import collections
import contextlib
import json
import sys
import tempfile
import time
from pathlib import Path

import psutil

from analysis.errors import InputError
from daq.store import RunReader
from daq.testing import RigSimulation
from tests.support import assert_accurate, free_port, started

DAY_S = 86400
MIB = 2**20


def role(process):
    modules = {"daq.mqtt.broker": "broker", "daq.engine.analysis_worker": "analysis", "daq.report": "report"}
    return next((modules[word] for word in process.cmdline() if word in modules), "acquisition")


def main():
    peaks = collections.defaultdict(lambda: [0, 0])  # in the first day, and after it
    with tempfile.TemporaryDirectory() as scratch:
        rig, folder = RigSimulation(Path(scratch)), Path(scratch) / "run"
        rig.edit_rig({"mqtt": {"port": free_port()}})
        rig.edit_protocol({"melt.power": "0.1 W", "melt.pulse": "8 s", "melt.max_pulses": 600})
        with (rig.folder / "report.json").open("w+") as output:
            with started("run", rig.rig, rig.protocol, "--sim", "--out", folder, "--json", stdout=output) as process:
                while process.poll() is None:
                    time.sleep(0.5)
                    with contextlib.suppress(InputError, psutil.Error), RunReader(folder) as run:
                        later = run.last_row("readings")[1] > DAY_S
                        for member in (psutil.Process(process.pid), *psutil.Process(process.pid).children()):
                            peaks[role(member)][later] = max(peaks[role(member)][later], member.memory_info().rss)
            output.seek(0)
            report = json.load(output)
        size = (folder / "run.sqlite").stat().st_size

    print(f"{report['status']} after {report['duration_s'] / DAY_S:.1f} days; {size / 1e6:.0f} MB on disk")
    print(f"Writing the report took {max(peaks.pop('report', [0])) / MIB:.0f} MiB, in a process of its own")
    for name, (first, later) in peaks.items():
        print(f"{name:12} peak {first / MIB:6.1f} MiB on day 1, {later / MIB:6.1f} MiB later: {later / first - 1:+.1%}")
    assert report["duration_s"] >= 14 * DAY_S
    assert_accurate(report["results"], report["truth"])
    sys.exit(any(later > 1.1 * first for first, later in peaks.values()))


if __name__ == "__main__":
    main()
