"""Settings, read from ODDSHIFT_* environment variables."""

import re
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from oddshift.errors import SetupError

DEFAULT_WORKSPACE = "default"
_CONSOLE = Path(__file__).parent / "console"
_KEY_ENTRY = re.compile(r"([A-Za-z0-9_.-]{1,64}):([\x21-\x7e]+)")

# Folds side by side multiply memory, so a larger table gets its parallelism from the slots alone.
MOST_ROWS_SIDE_BY_SIDE = 2_000_000
_MOST_ROWS, _MOST_ROWS_IN_MEMORY = 1_000_000_000, 50_000_000


def _split_keys(text: str) -> list[tuple[str, str]]:
    entries = [_KEY_ENTRY.fullmatch(entry.strip()) for entry in text.split(",") if entry.strip()]
    pairs = [(entry[1], entry[2]) for entry in entries if entry]
    if len(pairs) < len(entries) or (text.strip() and not pairs):
        raise ValueError("must read workspace:key,workspace:key, with letters, digits, _ . or - in each workspace")
    if len({key for _, key in pairs}) < len(pairs):
        raise ValueError("the same key appears twice")
    return pairs


def _split_origins(text: str) -> list[str]:
    return [origin.strip().rstrip("/").lower() for origin in text.split(",") if origin.strip()]


def sqlite_url(path: Path) -> str:
    return f"sqlite:///{quote(str(path))}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ODDSHIFT_", env_ignore_empty=True, hide_input_in_errors=True)

    data_dir: Path = Path("oddshift-data")
    database_url: SecretStr | None = None
    artifact_url: str | None = None
    api_keys: SecretStr = SecretStr("")
    allowed_hosts: str = ""
    cors_origins: str = ""
    root_path: str = ""

    max_upload_bytes: int = Field(8 * 2**30, gt=0)
    max_unpacked_bytes: int = Field(16 * 2**30, gt=0)
    max_rows: int = Field(_MOST_ROWS, gt=0)
    max_rows_in_memory: int | None = Field(None, gt=0)
    max_columns: int = Field(5_000, gt=0)
    max_queued_jobs: int = Field(200, gt=0)
    scoring_cache_bytes: int = Field(256 * 2**20, ge=0)

    job_timeout_seconds: float = Field(6 * 3600, gt=0)
    job_memory_bytes: int | None = Field(None, gt=0)
    spread_rows: int | None = Field(None, gt=0)
    shard_rows: int = Field(1_000_000, ge=10)
    sample_rows: int = Field(1_250_000, ge=200)
    worker_timeout_seconds: float = Field(15, ge=1)
    sweep_after_seconds: float = Field(3600, gt=0)
    store_timeout_seconds: float = Field(30, gt=0, le=86_400)

    @field_validator("api_keys")
    @classmethod
    def _well_formed_keys(cls, keys: SecretStr) -> SecretStr:
        _split_keys(keys.get_secret_value())
        return keys

    @field_validator("database_url")
    @classmethod
    def _supported_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not re.match(r"sqlite:///[^:]|postgres(ql)?(\+psycopg)?://", url.get_secret_value()):
            raise ValueError("must start with postgresql:// or sqlite:/// and name a database")
        return url

    @field_validator("artifact_url")
    @classmethod
    def _supported_store(cls, url: str | None) -> str | None:
        if url and "://" in url and not url.startswith(("s3://", "file://")):
            raise ValueError("must be a folder or start with s3://")
        return url

    @field_validator("cors_origins")
    @classmethod
    def _whole_origins(cls, origins: str) -> str:
        if not all(re.fullmatch(r"https?://[a-z0-9_.:\[\]-]+", origin) for origin in _split_origins(origins)):
            raise ValueError("must list origins such as https://app.example.org, with no path and no *")
        return origins

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, prefix: str) -> str:
        prefix = prefix.rstrip("/")
        if not re.fullmatch(r"(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)*", prefix):
            raise ValueError("must be a path such as /oddshift")
        if prefix.split("/")[1:2] in (["v1"], ["docs"], ["swagger"], ["healthz"], ["readyz"], ["metrics"]):
            raise ValueError("must not begin as one of Oddshift's own routes does")
        # Whether a proxy has stripped the prefix could not be told from /app, which is the console too.
        below_console = prefix.removeprefix("/app/") if prefix != "/app" else "."
        if prefix == "/openapi.json" or (f"{prefix}/".startswith("/app/") and (_CONSOLE / below_console).exists()):
            raise ValueError(f"must not be {prefix}, which is one of Oddshift's own routes. Use one such as /oddshift")
        return prefix

    @property
    def origins(self) -> list[str]:
        return _split_origins(self.cors_origins)

    @cached_property
    def workspace_keys(self) -> list[tuple[str, str]]:
        return _split_keys(self.api_keys.get_secret_value())

    @property
    def database(self) -> str:
        if self.database_url is None:
            return sqlite_url(self.data_dir.resolve() / "oddshift.db")
        return re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", self.database_url.get_secret_value())

    @property
    def rows_worth_spreading(self) -> int:
        """With SQLite every worker is on one machine, where one job's folds already share the cores and the table."""
        return self.spread_rows or (MOST_ROWS_SIDE_BY_SIDE if self.database.startswith("sqlite") else 250_000)

    @property
    def rows_at_once(self) -> int:
        """The most rows for work that must hold them all. An operator who set a lower limit on tables meant it too."""
        return self.max_rows_in_memory or (self.max_rows if self.max_rows < _MOST_ROWS else _MOST_ROWS_IN_MEMORY)

    @property
    def artifacts(self) -> str:
        return self.artifact_url or str(self.data_dir.resolve() / "artifacts")

    @property
    def scratch_dir(self) -> Path:
        return self.data_dir.resolve() / "scratch"


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (
            f"ODDSHIFT_{str(e['loc'][0]).upper()}: {e['msg'].removeprefix('Value error, ')}" for e in error.errors()
        )
        raise SetupError("; ".join(faults)) from None
