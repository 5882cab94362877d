"""What goes with the readings, in the formats that have room for it."""

from typing import Any

from daq.store.snapshot import Snapshot, status_of


def describe_run(run: Snapshot) -> dict[str, Any]:
    state = run.state()
    return run.meta | {
        "status": status_of(state),
        "results": state.findings.get("results", {}),
        "details": state.findings.get("details", {}),
        "warnings": state.warnings,
        "files": {role: text for role, (_, text) in run.texts().items()},
        "checksum": run.checksum(),
    }
