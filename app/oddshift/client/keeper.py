"""Runs a server on a temporary folder, prints its address, and removes both when its own input ends.

It is a process of its own so that this happens however the program that wanted the server comes to an end.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_STOP_SECONDS = 15


def _address(server: "subprocess.Popen[bytes]", log: Path) -> str | None:
    while server.poll() is None:
        if found := re.search(r"serving on (http://[\d.:]+)", log.read_text(errors="replace")):
            return found[1]
        time.sleep(0.05)
    return None


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="oddshift-", ignore_cleanup_errors=True) as folder:
        command, log = [sys.executable, "-m", "oddshift", "serve", "--port", "0"], Path(folder, "log")
        with log.open("wb") as output:
            server = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        try:
            address = _address(server, log)
            print(address or " ".join(log.read_text(errors="replace").splitlines()[-3:]), flush=True)
            if address:
                sys.stdin.readline()
        finally:
            server.terminate()
            try:
                server.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                server.kill()


if __name__ == "__main__":
    main()
