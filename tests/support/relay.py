"""A loopback relay in front of a test's own server, which can be slow, or fall silent as a hung one does."""

import socket
import threading
import time
from contextlib import suppress


class Relay:
    def __init__(self, port):
        self._target, self._listener = port, socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.flowing, self.held = threading.Event(), []
        self.flowing.set()
        self.bytes_per_second = None
        # Sees each piece that passes, either way, and may return False to lose it.
        self.passes = lambda data: True

    def _pump(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self.flowing.is_set():
                    self.held.append(data)
                    self.flowing.wait()
                if self.bytes_per_second:
                    time.sleep(len(data) / self.bytes_per_second)
                if self.passes(data):
                    sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._target))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._pump, args=pair, daemon=True).start()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.flowing.set()
        self._listener.close()
