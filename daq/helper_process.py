"""A helper in a process of its own, spoken to in lines. It ends when its standard input does."""

import contextlib
import os
import queue
import subprocess
import sys
import threading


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
            start_new_session=True,  # Ctrl-C is for the parent, which still needs its helpers to finish
        )
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, name=module, daemon=True)
        self._listener.start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, line: str) -> None:
        if self._process.stdin:
            with contextlib.suppress(OSError, ValueError):  # `receive` reports a helper that has gone
                os.write(self._process.stdin.fileno(), line.encode() + b"\n")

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
                pipe.close()

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            self._lines.put(line)
        self._lines.put(b"")
