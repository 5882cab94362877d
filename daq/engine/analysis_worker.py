"""The analysis process: a segment comes in as a line of JSON, and its findings go out as one."""

import json
import os
import queue
import sys
import threading
from dataclasses import asdict
from pathlib import Path

from daq.config import load_stored
from daq.store import RunReader
from protocols import Analyser, Segment


def main() -> None:
    # An analysis that prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    if hasattr(os, "nice"):
        os.nice(10)
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    with RunReader(Path(sys.argv[1])) as run:
        analyser: Analyser | None = None
        failure = None
        try:
            stored = load_stored(run)
            analyser = stored.procedure.analyser(stored.rig.cell, run)
        except Exception as error:  # noqa: BLE001 - reported with the first segment
            failure = json.dumps({"error": repr(error)})
        print("ready", file=answers)
        while True:
            segment = Segment(**json.loads(requests.get()))
            print(failure or _answer(analyser, segment), file=answers)


def _answer(analyser: Analyser | None, segment: Segment) -> str:
    try:
        findings = analyser(segment) if analyser else None
        return json.dumps(findings and asdict(findings), allow_nan=False)
    except Exception as error:  # noqa: BLE001 - reported to the run
        return json.dumps({"error": repr(error)})


def _listen(requests: queue.SimpleQueue[str]) -> None:
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)  # the run's process has gone, even if the analysis is stuck


if __name__ == "__main__":
    main()
