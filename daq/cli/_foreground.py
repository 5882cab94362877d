"""Surrounds one run with its console, broker, alerts and commands, and reports how it ended."""

import contextlib
import logging
import math
import os
import secrets
import sys
from pathlib import Path
from typing import Any

import typer

from analysis.errors import InputError
from daq.broadcast import Broadcast
from daq.cli._console import confirm_on_enter, console_log
from daq.cli._output import print_findings, print_json
from daq.cli._watching import demo_dashboard
from daq.daemon.desk import Desk, stop_signals
from daq.daemon.home import claim, note_run, was_last_run
from daq.engine.run import Job, Run, Stopped
from daq.jobs import left_alone
from daq.outlets import alerts
from daq.store import RunReader
from daq.wiring import InProcessWiring, Wiring
from daq.wrap_up import wrap_up

log = logging.getLogger("daq")


def carry_out(job: Job, wiring: Wiring, *, as_json: bool, dashboard: bool = False) -> None:
    """A demo's `dashboard` may command the run, with a key that is made for it and written to no file."""
    key = secrets.token_urlsafe(18) if dashboard else None
    broadcast = Broadcast(job.rig, wiring, job.rig_file, control_key=key)
    # Somebody at a terminal will want to look at the result. A script is waiting for the end.
    lingers = dashboard and not as_json and math.isfinite(wiring.clock.speed) and os.isatty(0) and os.isatty(1)

    def on_stored(folder: Path) -> None:
        log.info(f"{'Simulated run' if wiring.simulation else 'Run'} in {folder}")
        broadcast.follow(folder, job.past)
        if rig_folder:
            note_run(rig_folder, folder)

    run = Run(job, wiring, on_stored)

    async def execute(rig_folder: Path | None) -> None:
        with stop_signals(run.stop):
            async with Desk(job.rig.name, wiring, broadcast, run).open(rig_folder):
                if rig_folder and not (wiring.simulation and job.rig.simulation.operator):
                    confirm_on_enter(run.confirm)
                await wrap_up(job.rig_file, job.folder, await run.execute(), wiring)

    # Simulators in this process share nothing, so any number of such runs may go on at once.
    ownership = (
        contextlib.nullcontext() if isinstance(wiring, InProcessWiring) else claim(wiring.instance_name(job.rig))
    )
    with contextlib.ExitStack() as afterwards:
        try:
            with (
                ownership as rig_folder,
                console_log(run.state),
                alerts(job.rig_file, job.rig, simulated=wiring.simulation is not None),
                contextlib.ExitStack() as during,
            ):
                on_air = afterwards if lingers else during
                on_air.enter_context(broadcast)
                if key:
                    on_air.enter_context(demo_dashboard(broadcast, job.rig.name, key))
                _require_unchanged(job)
                # After an orderly stop the furnace was off, and anybody may have opened it.
                if rig_folder and not run.state.ending and was_last_run(rig_folder, job.folder):
                    run.job = left_alone(job)
                wiring.clock.run(execute(rig_folder))
        except (Stopped, KeyboardInterrupt):
            if not run.has_begun:
                reason = "Stopped before anything was driven."
                print(reason, file=sys.stderr)
                if as_json:
                    print_json({"run": None, "status": "aborted", "duration_s": 0, "results": {}, "warnings": [reason]})
                raise typer.Exit(1) from None
        _report(run, wiring, as_json=as_json)
        if lingers and run.state.status != "aborted":
            with contextlib.suppress(KeyboardInterrupt):
                print("The dashboard stays up until you press Enter.", flush=True)
                sys.stdin.readline()
    raise typer.Exit(0 if run.state.status == "completed" else 1)


def _require_unchanged(job: Job) -> None:
    """The run was read before the rig was claimed, and its last owner may have gone on in between."""
    if job.past:
        with RunReader(job.folder) as run:
            if (run.last_row("readings")[0], run.last_row("events")[0]) != (
                job.past.last_reading,
                len(job.past.events),
            ):
                raise InputError(f"{job.folder}: was still being written. Try again")


def _report(run: Run, wiring: Wiring, *, as_json: bool) -> None:
    state = run.state
    report: dict[str, Any] = state.findings.get("details", {}) | {
        "run": str(run.job.folder.resolve()),
        "status": state.status,
        "simulated": wiring.simulation is not None,
        "duration_s": state.time_s,
        "results": state.findings.get("results", {}),
        "warnings": state.warnings,
    }
    truth = wiring.truth(state.findings)
    if as_json:
        print_json(report | ({"truth": truth} if truth else {}))
        return
    print_findings(report | {"listings": state.findings.get("listings", [])})
    print(f"\n{'Simulated run' if wiring.simulation else 'Run'} {state.status}. It is stored in {run.job.folder}")
    if truth and "t_half" in report["results"]:
        error_mK = (report["results"]["t_half"]["value"] - truth["t_half"]) * 1e3
        print(f"The simulator's true T(0.5) is {truth['t_half']:.6f} K: the result is off by {error_mK:+.3f} mK.")
    elif truth:
        true = (
            f"{name} {value:.5g} {report['results'][name]['unit']}"
            for name, value in truth.items()
            if name in report["results"]
        )
        print(f"The simulator's truth: {', '.join(true)}.")
