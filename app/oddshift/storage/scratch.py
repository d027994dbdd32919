"""Folders for uploads. Each is marked as Oddshift's, and is locked for as long as its process uses it."""

import logging
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

log = logging.getLogger(__name__)

_PREFIX = "upload-"
_MARK, _LOCK = ".oddshift-scratch", ".oddshift-lock"


class ScratchFolder:
    def __init__(self, parent: Path) -> None:
        parent.mkdir(parents=True, exist_ok=True)
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
        self._lock = FileLock(self.path / _LOCK, thread_local=False)
        try:
            # Locked before it is marked, so the sweep never finds it marked and free.
            self._lock.acquire()
            (self.path / _MARK).touch()
        except OSError:
            self.remove()
            raise

    def remove(self) -> None:
        # The lock goes first, since Windows cannot remove a file that is open.
        with suppress(OSError):
            self._lock.release()
        shutil.rmtree(self.path, ignore_errors=True)


def _is_abandoned(folder: Path, after_seconds: float) -> bool:
    mark, lock = folder / _MARK, folder / _LOCK
    # A lock that another process holds is a timeout, which is an OSError too.
    with suppress(OSError):
        is_ours = mark.is_file() and not any(path.is_symlink() for path in (folder, mark, lock))
        if is_ours and time.time() - mark.stat().st_mtime > after_seconds:
            with FileLock(lock, blocking=False):
                return True
    return False


def sweep_scratch(parent: Path, after_seconds: float) -> None:
    for folder in parent.glob(f"{_PREFIX}*"):
        if _is_abandoned(folder, after_seconds):
            shutil.rmtree(folder, ignore_errors=True)
            log.info("removed an abandoned upload", extra={"path": str(folder)})
