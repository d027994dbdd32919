"""How long one request is waited for, and whether it is sent again."""

import time
from collections.abc import Callable

_PAUSES = (0.25, 0.5, 1, 2, 4, 8, 15)
# A server that has never answered is more likely mistyped than restarting.
_FIRST_TRIES = 3
_LONGEST_PAUSE = 30
# How often a request may time out with no sign of life from the server.
_SILENCES = 3
# How often a live server is given twice as long: from a minute, about two hours in all.
_DOUBLINGS = 6
# The server's own limit on reading an upload, by default.
_LONGEST_UPLOAD = 6 * 3600
# A proxy that refuses an upload outright does so sooner than this.
_SHORTEST_PROXY_TIMEOUT = 5


class Patience:
    """Each `after_` method gives the seconds to pause before the next try, or None to give up.

    A slow answer and a dead connection are both silent, so `is_alive` asks the server something else to tell which.
    """

    def __init__(
        self, seconds: float | None, has_answered: bool, is_upload: bool, is_alive: Callable[[], bool]
    ) -> None:
        self.seconds, self._is_upload, self._is_alive = seconds, is_upload, is_alive
        self._pauses = iter(_PAUSES if has_answered else _PAUSES[: _FIRST_TRIES - 1])
        self._started = time.monotonic()
        self._silences = self._doublings = self._cuts = 0

    def _may_be_reading(self) -> bool:
        return self._is_upload and time.monotonic() - self._started < _LONGEST_UPLOAD

    def after_failure(self, retry_after: str = "") -> float | None:
        pause = next(self._pauses, None)
        if pause is None:
            return None
        asked = int(retry_after) if retry_after.isdecimal() else 0
        return min(max(pause, asked), _LONGEST_PAUSE)

    def after_silence(self) -> float | None:
        if not self._is_alive():
            self._silences += 1
            return self.after_failure() if self._silences < _SILENCES else None
        if self._doublings >= _DOUBLINGS and not self._may_be_reading():
            return None
        self._doublings += 1
        self.seconds = self.seconds and 2 * self.seconds
        return 0

    def after_cut(self, waited: float, is_proxy_timeout: bool) -> float | None:
        """Something on the way ended the request. The server goes on reading an upload, and the next try joins it."""
        was_slow = is_proxy_timeout or waited >= _SHORTEST_PROXY_TIMEOUT
        if not (was_slow and self._may_be_reading() and self._is_alive()):
            return self.after_failure()
        self._cuts += 1
        return _PAUSES[min(self._cuts, len(_PAUSES)) - 1]
