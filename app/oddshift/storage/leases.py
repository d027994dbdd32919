"""Names that one process holds for as long as it lives and says so. A crash frees them within a timeout."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import sqlalchemy as sa

from oddshift.storage.database import DATABASE_ERRORS, clock
from oddshift.storage.schema import leases


def is_held(connection: sa.Connection, name: str | sa.ColumnElement[str]) -> sa.Exists:
    return sa.exists().where(leases.c.name == name, leases.c.expires_at > clock(connection))


def forget_expired(connection: sa.Connection) -> None:
    connection.execute(leases.delete().where(leases.c.expires_at <= clock(connection)))


class Leases:
    def __init__(self, database: sa.Engine, seconds: float) -> None:
        self._database, self._seconds = database, seconds
        self._held: set[str] = set()
        threading.Thread(target=self._renew_forever, name="leases", daemon=True).start()

    def take(self, name: str) -> str | None:
        """A token to release it by, or None while another holds it."""
        token = uuid.uuid4().hex
        try:
            with self._database.begin() as connection:
                if connection.scalar(sa.select(is_held(connection, name))):
                    return None
                connection.execute(leases.delete().where(leases.c.name == name, ~is_held(connection, name)))
                expires_at = clock(connection) + self._seconds
                connection.execute(leases.insert().values(name=name, token=token, expires_at=expires_at))
        except sa.exc.IntegrityError:
            return None
        self._held.add(token)
        return token

    def release(self, token: str) -> None:
        self._held.discard(token)
        with suppress(*DATABASE_ERRORS), self._database.begin() as connection:
            connection.execute(leases.delete().where(leases.c.token == token))

    @contextmanager
    def holding(self, name: str) -> Iterator[bool]:
        """Whether it was free to take."""
        token = self.take(name)
        try:
            yield token is not None
        finally:
            if token:
                self.release(token)

    def _renew_forever(self) -> None:
        while True:
            time.sleep(min(self._seconds / 5, 60))
            if tokens := list(self._held):
                with suppress(*DATABASE_ERRORS), self._database.begin() as connection:
                    renewal = leases.update().values(expires_at=clock(connection) + self._seconds)
                    connection.execute(renewal.where(leases.c.token.in_(tokens)))
