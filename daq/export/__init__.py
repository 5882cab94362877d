"""A run as CSV, Parquet or HDF5. docs/run-format.md describes each."""

import importlib
from pathlib import Path

from analysis.errors import InputError
from daq.export._csv import write_csv
from daq.export._hdf5 import write_hdf5
from daq.export._parquet import write_parquet
from daq.store.snapshot import Snapshot
from daq.system.new_files import drafted

__all__ = ["export_run"]

_WRITERS = {".csv": write_csv, ".parquet": write_parquet, ".h5": write_hdf5, ".hdf5": write_hdf5}
_OPTIONAL_LIBRARIES = {write_parquet: "pyarrow", write_hdf5: "h5py"}


def export_run(run: Snapshot, target: Path) -> int:
    """The extension chooses the format. Returns how many rows there are, or in HDF5 how many readings."""
    if (write := _WRITERS.get(target.suffix.lower())) is None:
        raise InputError(f"{target}: is not a format that can be written. End the name in .csv, .parquet or .h5")
    if library := _OPTIONAL_LIBRARIES.get(write):
        try:
            importlib.import_module(library)
        except ImportError:
            raise InputError(f"{target}: needs {library}. Install it with: pip install {library}") from None
    with drafted(target) as draft:
        return write(run, draft)
