"""A server for one program alone: on loopback, with a key that nobody else has, and nothing kept."""

import os
import secrets
import subprocess
import sys
import weakref
from pathlib import Path

from oddshift.client.errors import OddshiftError

# The limits in the environment still apply, but a private server must never open a shared one's storage.
_NOT_INHERITED = ("DATA_DIR", "DATABASE_URL", "ARTIFACT_URL", "API_KEYS", "ROOT_PATH", "CORS_ORIGINS")


def _stop(keeper: "subprocess.Popen[str]", owner: int) -> None:
    # A forked copy of the program does not own the server.
    if os.getpid() == owner:
        keeper.communicate("\n")


class PrivateServer:
    def __init__(self) -> None:
        self.key, own = secrets.token_hex(24), {f"ODDSHIFT_{name}" for name in _NOT_INHERITED}
        environment = {name: value for name, value in os.environ.items() if name.upper() not in own}
        keeper = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("keeper.py"))],
            env=environment | {"ODDSHIFT_API_KEYS": f"private:{self.key}"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            # Ctrl-C is for the job in hand, not for the server.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._stop = weakref.finalize(self, _stop, keeper, os.getpid())
        assert keeper.stdout is not None
        self.url = keeper.stdout.readline().strip()
        if not self.url.startswith("http://"):
            self.stop()
            raise OddshiftError("server_not_started", f"The private server did not start: {self.url}")

    def stop(self) -> None:
        self._stop()
