"""A helper in a process of its own, spoken to in lines. It ends when its standard input does."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

_START_UP_S = 60.0


class HelperProcess:
    def __init__(self, module: str, *arguments: str) -> None:
        self._process = subprocess.Popen(
            # -P: a folder of the user's named "analysis" must not be taken for ours.
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # The matrices are small, and the other cores belong to acquisition.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            # Ctrl-C is for the parent, which still needs its helpers to finish. Not a new session: Linux shares
            # the cores equally between sessions, however nice their processes are.
            process_group=0,
        )
        self._ready = False
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, name=module, daemon=True)
        self._listener.start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def request(self, message: object, timeout_s: float) -> Any:
        """The answer of a helper that runs `serve_requests`. Raises ChildProcessError if there is none."""
        if not self._ready:
            self._ready = bool(self.receive(_START_UP_S))
        if self._process.stdin:
            with contextlib.suppress(OSError, ValueError):  # `receive` reports a helper that has gone
                self._process.stdin.write(json.dumps(message).encode() + b"\n")
                self._process.stdin.flush()
        answer = json.loads(self.receive(timeout_s))
        if "error" in answer:
            raise ChildProcessError(answer["error"])
        return answer["value"]

    def receive(self, timeout_s: float) -> str:
        """Raises ChildProcessError if the helper has ended or is silent."""
        try:
            line = self._lines.get(timeout=timeout_s)
        except queue.Empty:
            raise ChildProcessError(f"it gave no answer in {timeout_s:g} s") from None
        if not line:
            raise ChildProcessError(f"its process ended with status {self._process.wait()}")
        return line.decode()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join(2)
        for pipe in (self._process.stdin, None if self._listener.is_alive() else self._process.stdout):
            if pipe:
                with contextlib.suppress(OSError):
                    pipe.close()

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            self._lines.put(line)
        self._lines.put(b"")


def serve_requests(answer: Callable[[Any], object]) -> None:
    """The helper's side: one line of JSON out for each that comes in."""
    # Work that prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    if hasattr(os, "nice"):
        os.nice(5)
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            requests.put(line)
        os._exit(0)  # the parent has gone, even if the work is stuck

    threading.Thread(target=listen, daemon=True).start()
    print("ready", file=answers)
    while True:
        try:
            reply = json.dumps({"value": answer(json.loads(requests.get()))}, allow_nan=False)
        except Exception as error:  # noqa: BLE001 - reported to the parent
            reply = json.dumps({"error": repr(error)})
        print(reply, file=answers)
