"""Shares the slots among workspaces, by start-time fair queueing.

Every job, fold and shard gets a numbered turn, and the lowest runs first. A workspace's turns follow one another,
beginning no earlier than the turn now running. So busy workspaces alternate, and a newcomer goes next.
"""

import sqlalchemy as sa

from oddshift.storage.database import is_sqlite, lock_until_commit
from oddshift.storage.schema import instance, turns


def _turn_now(connection: sa.Connection) -> int:
    """A job can begin before the folds ahead of it are queued, and then the turn to go by is the one before theirs."""
    columns = sa.column("status", sa.Text), sa.column("priority", sa.Integer)
    workflows = sa.table("workflow_status", *columns, schema=None if is_sqlite(connection) else "dbos")
    waiting = sa.select(sa.func.min(workflows.c.priority)).where(workflows.c.status == "ENQUEUED")
    current, lowest = connection.execute(sa.select(instance.c.current_turn, waiting.scalar_subquery())).one()
    return lowest - 1 if lowest is not None and lowest < current else current


def take_turns(connection: sa.Connection, workspace: str, count: int) -> int:
    """The first of `count` turns in a row."""
    lock_until_commit(connection, f"queue {workspace}")
    own = turns.c.workspace == workspace
    last = connection.scalar(turns.delete().where(own).returning(turns.c.last_turn)) or 0
    first = max(last + 1, _turn_now(connection))
    connection.execute(turns.insert().values(workspace=workspace, last_turn=first + count - 1))
    return first


def begin_turn(database: sa.Engine, turn: int) -> None:
    with database.begin() as connection:
        connection.execute(instance.update().where(instance.c.current_turn < turn).values(current_turn=turn))
