"""Reading exports of up to a million rows: python -m benchmarks.reading

The peer is numpy.loadtxt, told the file's encoding, separator and header, which checks and converts nothing. Each
reading has a process of its own, and its memory is the growth of that process's peak.
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from analysis.dsc.files import read_curves
from analysis.errors import InputError
from analysis.text import MOST_BYTES
from tests.files import exports

SIZES = (250_000, 1_000_000)
MOST_S, MOST_GROWTH = 3.0, 1.3
# The writer, the encoding, and what the peer must be told.
FORMATS = {
    "Universal Analysis, UTF-16": (exports.ua_text, "utf-16", {"delimiter": "\t", "skiprows": 9}),
    "Proteus": (exports.proteus, "cp1252", {"delimiter": ";", "skiprows": 10}),
    "TRIOS, decimal commas": (lambda scan: exports.trios_text(scan).replace(".", ","), "utf-8", None),
    "STARe table": (exports.stare_table, "cp1252", {"skiprows": 2, "comments": "]"}),
    "Pyris": (exports.pyris_text, "cp1252", None),
    "plain table": (lambda scan: exports.table(run=scan), "utf-8", {"delimiter": ",", "skiprows": 1}),
}


def peak_MB():
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e3


def measured(path, peer):
    before, wall, cpu = peak_MB(), time.perf_counter(), time.process_time()
    rows = len(np.loadtxt(path, **peer) if peer else read_curves(path)[0].time_s)
    return rows, time.perf_counter() - wall, time.process_time() - cpu, peak_MB() - before


def apart(path, peer=None):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, path, peer).result()


def main():
    met = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export")
        for name, (write, encoding, peer) in FORMATS.items():
            costs = []
            for size in SIZES:
                scan = exports.scan(every_s=780 / size)
                path.write_bytes(write(scan._replace(s=np.arange(len(scan.s)) / 10)).encode(encoding))
                rows, wall, cpu, megabytes = apart(path)
                costs.append(np.array([cpu, megabytes]) / size)
                line = f"{name}, {rows} rows, {path.stat().st_size / 1e6:.0f} MB: {wall:.2f} s (CPU {cpu:.2f} s)"
                print(f"{line}, {megabytes:.0f} MB", flush=True)
            growth = costs[-1] / costs[0]
            print(f"  cost of a row in the larger over the smaller: time {growth[0]:.2f}, memory {growth[1]:.2f}")
            met.append(rows == len(scan.s) and wall < MOST_S and growth.max() < MOST_GROWTH)
            if peer:
                _, wall, cpu, megabytes = apart(path, peer | {"encoding": encoding})
                print(f"  numpy.loadtxt: {wall:.2f} s (CPU {cpu:.2f} s), {megabytes:.0f} MB")
        with path.open("wb") as file:
            file.truncate(MOST_BYTES + 1)
        started = time.perf_counter()
        try:
            read_curves(path)
            met.append(False)
        except InputError:
            print(f"A file past the limit is refused in {1e3 * (time.perf_counter() - started):.1f} ms")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
