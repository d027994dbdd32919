"""Runs a server on a temporary folder, prints its address, and removes both afterwards.

The end comes when its own input ends, when it gets a signal to stop, or when the server stops.
It is a process of its own so that this happens however the program that wanted the server comes to an end.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_STOP_SECONDS = 15
_POLL_SECONDS = 0.05


def _watch_for_end() -> Callable[[], bool]:
    """A signal is only noted, so that a second one cannot cut the cleaning short."""
    reasons: list[object] = []
    for name in ("SIGTERM", "SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _frame: reasons.append(number))
    # Not through sys.stdin, whose lock this thread would hold as the interpreter exits.
    threading.Thread(target=lambda: reasons.append(os.read(0, 1)), daemon=True).start()
    return lambda: bool(reasons)


def _address(log: Path, is_running: Callable[[], bool]) -> str | None:
    while is_running():
        if found := re.search(r"serving on (http://[\d.:]+)", log.read_text(errors="replace")):
            return found[1]
        time.sleep(_POLL_SECONDS)
    return None


def _stop(server: "subprocess.Popen[bytes]") -> None:
    server.terminate()
    try:
        server.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()


def main() -> None:
    has_ended = _watch_for_end()
    with tempfile.TemporaryDirectory(prefix="oddshift-", ignore_cleanup_errors=True) as folder:
        command, log = [sys.executable, "-m", "oddshift", "serve", "--port", "0"], Path(folder, "log")
        with log.open("wb") as output:
            server = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output)

        def is_running() -> bool:
            return server.poll() is None and not has_ended()

        try:
            address = _address(log, is_running)
            with suppress(BrokenPipeError):
                print(address or " ".join(log.read_text(errors="replace").splitlines()[-3:]), flush=True)
            while is_running():
                time.sleep(_POLL_SECONDS)
        finally:
            _stop(server)


if __name__ == "__main__":
    main()
