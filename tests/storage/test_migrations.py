import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from oddshift.settings import Settings
from oddshift.storage.database import connect, migrate
from oddshift.storage.schema import metadata
from tests.support.processes import Oddshift, wait_until


def test_the_migrations_build_the_schema_that_the_code_reads(empty_database):
    engine = connect(Settings(database_url=empty_database).database)
    migrate(engine)
    migrate(engine)
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_processes_that_start_together_migrate_once(empty_database, tmp_path):
    workers = [Oddshift(tmp_path, "worker", 1, database_url=empty_database).launch() for _ in range(3)]
    try:
        for worker in workers:
            wait_until(worker.is_ready, 120)
    finally:
        for worker in workers:
            worker.stop()
    assert [worker.process.returncode for worker in workers] == [0, 0, 0]
    with connect(Settings(database_url=empty_database).database).connect() as connection:
        assert connection.scalar(sa.text("SELECT count(*) FROM alembic_version")) == 1


def test_a_database_from_a_newer_release_is_refused_untouched(tmp_path):
    engine = connect(Settings(data_dir=tmp_path / "data").database)
    migrate(engine)
    with engine.begin() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    server = Oddshift(tmp_path).launch()
    assert server.process.wait(60) == 1
    assert "newer release" in server.log
