"""An S3 bucket, on which a transfer may take any time so long as it does not stall."""

import os
import threading
from concurrent.futures import Future, wait
from contextlib import suppress
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import obstore
from obstore.store import S3Store

_RETRIES: Any = {"max_retries": 3, "retry_timeout": timedelta(seconds=10)}
# obstore's `timeout` covers a request's whole body, and cannot be turned off.
_LONGEST_DOWNLOAD = timedelta(days=7)
# For each request of an upload, which carries at most 5 MiB.
_LONGEST_UPLOAD = timedelta(hours=1)
# This much leaves in a few packets.
_AT_ONCE_BYTES = 16 * 2**10
# obstore reads these from AWS_ variables only when it is given no client options at all.
_CLIENT_OPTIONS = (
    *("allow_http", "allow_invalid_certificates", "connect_timeout", "default_content_type", "user_agent"),
    *("http1_only", "http2_only", "http2_keep_alive_interval", "http2_keep_alive_timeout"),
    *("http2_keep_alive_while_idle", "pool_idle_timeout", "pool_max_idle_per_host", "randomize_addresses"),
    *("proxy_url", "proxy_ca_certificate", "proxy_excludes"),
)
_CREDENTIALS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")


def _trim_credentials() -> None:
    """One that was read from a file often ends in a newline. Polars takes them from the environment too."""
    for name in _CREDENTIALS:
        value = os.environ.get(name, "")
        if value != value.strip():
            os.environ[name] = value.strip()


class Bucket:
    def __init__(self, url: str, stall_seconds: float) -> None:
        _trim_credentials()
        self._url, self._stall_seconds = url, stall_seconds
        self.client = self._connect(timeout=_LONGEST_DOWNLOAD, read_timeout=timedelta(seconds=stall_seconds))

    def _connect(self, **limits: timedelta) -> S3Store:
        from_environment = {name: os.environ.get(f"AWS_{name.upper()}") for name in _CLIENT_OPTIONS}
        options: Any = {name: value for name, value in from_environment.items() if value} | limits
        return S3Store.from_url(self._url, client_options=options, retry_config=_RETRIES)

    @cached_property
    def _uploader(self) -> S3Store:
        return self._connect(timeout=_LONGEST_UPLOAD)

    def upload(self, key: str, content: bytes | Path) -> None:
        """Waits for as long as the bucket answers other requests.

        obstore does not show an upload's progress, and its `read_timeout` counts the time spent sending as silence.
        """
        if isinstance(content, bytes) and len(content) <= _AT_ONCE_BYTES:
            obstore.put(self.client, key, content)
            return
        outcome: Future[object] = Future()

        def send() -> None:
            try:
                outcome.set_result(obstore.put(self._uploader, key, content))
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=send, name="upload", daemon=True).start()
        while not wait([outcome], self._stall_seconds).done:
            with suppress(FileNotFoundError):
                obstore.head(self.client, key)
        outcome.result()
