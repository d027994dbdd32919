"""Surroundings that cannot work are named in one line at start-up, and the advice leads to ones that do."""

import sqlite3
import uuid

import psycopg
import pytest

from oddshift.errors import SetupError
from oddshift.settings import Settings
from oddshift.startup import open_storage
from tests.support.processes import Oddshift


def refusal(folder, **settings):
    server = Oddshift(folder, workers=0, **settings).launch()
    assert server.process.wait(120) == 1
    (line,) = server.log.splitlines()
    return line


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def test_an_old_sqlite(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(SetupError, match=r"SQLite 3\.34\.1, and Oddshift needs 3\.35"):
        open_storage(Settings(data_dir=tmp_path))


def test_a_file_that_is_no_database(tmp_path):
    (tmp_path / "oddshift.db").write_text("Not a database, though it has the name of one.")
    assert "not a database" in refusal(tmp_path, data_dir=tmp_path)


@pytest.mark.parametrize("may_create_tables", [False, True], ids=["no tables", "tables but no schema"])
def test_a_postgres_role_that_may_not_create(tmp_path, postgres, may_create_tables):
    url, role = postgres.new_database(), f"role_{uuid.uuid4().hex}"
    execute(url, f"CREATE ROLE {role} LOGIN", "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    if may_create_tables:
        execute(url, f"GRANT CREATE ON SCHEMA public TO {role}")
    limited = url.replace("oddshift@", f"{role}@")
    assert "role may not create" in refusal(tmp_path, database_url=limited)
    execute(url, f"ALTER DATABASE {url.rpartition('/')[2]} OWNER TO {role}")
    assert open_storage(Settings(data_dir=tmp_path, database_url=limited))[1].owners()


def test_a_postgres_database_without_an_encoding(tmp_path, postgres):
    name = f"test_{uuid.uuid4().hex}"
    execute(postgres.url(), f"CREATE DATABASE {name} ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
    assert "SQL_ASCII, and Oddshift needs UTF8" in refusal(tmp_path, database_url=postgres.url(name))


@pytest.mark.parametrize("prefix", ["/app", "/app/", "/app/pages"])
def test_a_root_path_that_is_the_consoles_own(tmp_path, prefix):
    assert "ODDSHIFT_ROOT_PATH: must not be /app" in refusal(tmp_path, root_path=prefix)


@pytest.mark.parametrize("prefix", ["/apps", "/app/oddshift", "/tools/app", ""])
def test_a_root_path_that_only_resembles_it(prefix):
    assert Settings(root_path=prefix).root_path == prefix
