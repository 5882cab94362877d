"""`daq` without the cost of starting a process each time."""

import contextlib
import io
import json
import sys
from unittest import mock

import numpy as np

from daq.cli import main


def command(*arguments):
    """The exit status, and what went to standard output and standard error."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["daq", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as ending:
            status = ending.code or 0
    return status, out.getvalue(), err.getvalue()


def run(*arguments):
    return command("analyze", *arguments)


def analyze(*arguments, status=0):
    found, out, err = run(*arguments, "--json")
    assert found == status, err
    return json.loads(out)


def refused(*arguments):
    status, out, err = run(*arguments)
    assert (status, out, len(err.splitlines())) == (2, "", 1), err
    return err


def values(report):
    return {name: result["value"] for name, result in report["results"].items()}


def export(path, curve):
    """As a plain table, with exotherms down."""
    columns = np.c_[curve.time_s, curve.temperature_K, 1e3 * curve.heat_flow_W]
    np.savetxt(path, columns, "%.6f", ",", header="time (s),temperature (K),heat flow (mW)", comments="")
    return path
