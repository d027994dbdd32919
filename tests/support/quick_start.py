"""Runs `oddshift` commands in processes forked from one that has imported everything, which is most of a start.

Each is still the real command in a process of its own. The shared SQLite server, the compose services and the
packaging check start from nothing, so the imports themselves are tested too.
"""

import multiprocessing
import multiprocessing.forkserver
import multiprocessing.util
import os
import signal
import subprocess
import sys
import tempfile
from unittest.mock import patch

import psutil

_PRELOAD = ["tests.support.preloaded"]


def _fork_instead_of_spawning(_executable, arguments, kept):
    """For the command's own fork server."""
    if pid := os.fork():
        return pid
    try:
        for descriptor in set(map(int, os.listdir("/dev/fd"))) - {0, 1, 2, *kept}:  # noqa: PTH208
            os.closerange(descriptor, descriptor + 1)
        exec(arguments[-1])
    finally:
        os._exit(0)


def _run(arguments, environment, folder, output, errors):
    from oddshift import cli

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in ((1, output), (2, errors)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT), descriptor)
    # It must not share, and then remove, the tests' temporary folder.
    tempfile.tempdir = None
    multiprocessing.current_process()._config.update(tempdir=None, daemon=False)
    spawn, multiprocessing.util.spawnv_passfds = multiprocessing.util.spawnv_passfds, _fork_instead_of_spawning
    # Before there is any thread.
    multiprocessing.forkserver.ensure_running()
    multiprocessing.util.spawnv_passfds = spawn
    sys.argv = ["oddshift", *arguments]
    cli.main()


class QuickProcess:
    """As much of Popen as the tests use."""

    def __init__(self, arguments, environment, folder, output, errors):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_PRELOAD)
        # The fork server does not take on this process's path, and must find the tests from any folder.
        with patch.dict(os.environ, PYTHONPATH=os.pathsep.join(sys.path)):
            multiprocessing.forkserver.ensure_running()
        self._process = context.Process(target=_run, args=(arguments, environment, folder, output, errors), daemon=True)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("oddshift", timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            psutil.Process(self.pid).send_signal(number)

    def kill(self):
        self.send_signal(signal.SIGKILL)
