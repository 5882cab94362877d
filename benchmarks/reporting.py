"""Time and memory of the report and the exports, for runs of 30 and 300 hours: python -m benchmarks.reporting

The short run is the step-melt example. The long one is its rows ten times over, end to end.
The peer is the usual way: fetch every reading from SQLite, then write them with the csv module.
"""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support import DAQ, daq_json

REPEATS = 10
PEER = """
import csv, sqlite3, sys
rows = sqlite3.connect(sys.argv[1]).execute("SELECT * FROM readings").fetchall()
with open(sys.argv[2], "w", newline="") as file:
    csv.writer(file).writerows(rows)
"""
# A child's peak memory starts from its parent's, so each command is measured from a bare interpreter.
MEASURE = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""


def lengthen(source, target):
    shutil.copytree(source, target)
    with contextlib.closing(sqlite3.connect(target / "run.sqlite")) as store, store:
        events, length_s = store.execute("SELECT max(seq), max(time_s) FROM events").fetchone()
        (readings,) = store.execute("SELECT max(seq) FROM readings").fetchone()
        later = "json_replace(data, '$.start_s', data ->> 'start_s' + ?1, '$.end_s', data ->> 'end_s' + ?1)"
        for repeat in range(1, REPEATS):
            for table, rest, count in (
                ("readings", "channel, value, raw", readings),
                ("events", f"kind, {later}", events),
            ):
                query = f"INSERT INTO {table} SELECT NULL, time_s + ?1, utc + ?1, {rest} FROM {table} WHERE seq <= ?2"
                store.execute(query, (repeat * length_s, count))
    return length_s / 3600, readings


def measure(command):
    """CPU seconds, peak MiB and wall seconds."""
    began = time.monotonic()
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, "-S", "-c", MEASURE, *map(str, command)], env=environment)
    return *map(float, printed.split()), time.monotonic() - began


def main():
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Path(scratch) / "short", Path(scratch) / "long"
        daq_json("demo", "step-melt", "--speed", "max", "--out", short)
        hours, readings = lengthen(short, long)
        print(f"{hours:.0f} h with {readings} readings, then {hours * REPEATS:.0f} h with {readings * REPEATS}")
        failed = False
        for name in ("report.html", "run.csv", "run.parquet", "run.h5", "peer.csv"):
            figures = []
            for run in (short, long):
                file = run / f"measured-{name}"
                command = [*DAQ, "report" if name == "report.html" else "export", run, "--to", file]
                peer = [sys.executable, "-c", PEER, run / "run.sqlite", file]
                figures.append((*measure(peer if name == "peer.csv" else command), file.stat().st_size / 1e6))
            shown = ["{:5.1f} s CPU {:4.0f} MiB {:5.1f} s wall {:5.1f} MB".format(*one) for one in figures]
            print(f"{name:12}", "  |  ".join(shown), flush=True)
            (short_s, short_MiB, *_), (long_s, long_MiB, *_) = figures
            failed |= name != "peer.csv" and (long_s > 1.2 * REPEATS * short_s or long_MiB > 1.25 * short_MiB)
    sys.exit(failed)


if __name__ == "__main__":
    main()
