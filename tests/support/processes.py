"""Starts Oddshift and PostgreSQL as child processes on loopback, and ends only those."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import psycopg

from tests.support.quick_start import QuickProcess

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
PUBLIC_DATA = Path(os.environ.get("PUBLIC_DATA") or SHARED / "data")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=60, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still waiting after {seconds} seconds")
        time.sleep(pause)
    return value


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Oddshift:
    """One `oddshift serve` or `oddshift worker`. Keyword arguments are settings, without their prefix."""

    # The tests turn this on, and the benchmarks leave it off.
    starts_quickly = False

    def __init__(self, folder, command="serve", workers=2, environment=None, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log_path = self.folder / f"{command}-{self.port}.log"
        self.command, self.workers = command, workers
        self.data_dir = Path(settings.setdefault("data_dir", self.folder / "data"))
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("ODDSHIFT_", "AWS_"))}
        own = {f"ODDSHIFT_{name.upper()}": str(value) for name, value in settings.items() if value is not None}
        self.environment = inherited | own | (environment or {})
        self.process = None

    def _spawn(self, arguments, output, errors):
        arguments = list(map(str, arguments))
        if self.starts_quickly:
            return QuickProcess(arguments, self.environment, self.folder, output, errors)
        with output.open("ab") as stdout, errors.open("ab") as stderr:
            command = [sys.executable, "-m", "oddshift", *arguments]
            return subprocess.Popen(command, env=self.environment, stdout=stdout, stderr=stderr, cwd=self.folder)

    def launch(self):
        port = ["--port", self.port] if self.command == "serve" else []
        self._log_start = len(self.log)
        self.process = self._spawn([self.command, "--workers", self.workers, *port], self.log_path, self.log_path)
        return self

    def run(self, *arguments):
        """Another command with the same settings, to its end."""
        with tempfile.TemporaryDirectory() as folder:
            output, errors = Path(folder, "output"), Path(folder, "errors")
            status = self._spawn(arguments, output, errors).wait()
            return subprocess.CompletedProcess(arguments, status, output.read_text(), errors.read_text())

    def is_ready(self):
        assert self.process.poll() is None, self.log
        if self.command == "worker":
            return "worker started" in self.log[self._log_start :]
        if "serving on" not in self.log[self._log_start :]:
            return False
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/healthz", timeout=60, verify=False).is_success

    def start(self):
        wait_until(self.launch().is_ready, 120)
        return self

    @property
    def log(self):
        return self.log_path.read_text() if self.log_path.exists() else ""

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def computations(self):
        """The children of the fork server, which are the processes that compute."""
        found = []
        for process in self.descendants():
            with suppress(psutil.Error):
                found += [process] if process.ppid() != self.process.pid else []
        return found

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM)
            try:
                self.process.wait(20)
            except subprocess.TimeoutExpired:
                self.kill()
                raise

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def postgres_binaries():
    on_path = shutil.which("initdb")
    found = [Path(on_path).resolve()] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].parent if found else None


class Postgres:
    """A cluster of its own in a temporary folder, which a test may stop and start."""

    def __init__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="oddshift-postgres-")), free_port()
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if getpass.getuser() == "root" else None
        if self._user:
            shutil.chown(self.folder, self._user)

    def tool(self, name, *arguments):
        command = [postgres_binaries() / name, *map(str, arguments)]
        subprocess.run(command, check=True, user=self._user, cwd=self.folder, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-p {self.port} -k {self.folder} -c listen_addresses=127.0.0.1 -c max_connections=200 -c fsync=off"
        self.tool("pg_ctl", "-D", "data", "-o", options, "-l", "log", "-w", "start")

    def stop(self, mode="fast"):
        self.tool("pg_ctl", "-D", "data", "-m", mode, "-w", "stop")

    def url(self, database="postgres"):
        return f"postgresql://oddshift@127.0.0.1:{self.port}/{database}"

    def _set_read_only(self, value):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
            connection.execute("SELECT pg_reload_conf()")
            wait_until(lambda: connection.execute("SHOW default_transaction_read_only").fetchone() == (value,))

    @contextmanager
    def read_only(self):
        self._set_read_only("on")
        try:
            yield
        finally:
            self._set_read_only("off")

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def __enter__(self):
        self.tool("initdb", "-D", "data", "-U", "oddshift", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        with suppress(subprocess.CalledProcessError):
            self.stop("immediate")
        shutil.rmtree(self.folder)
