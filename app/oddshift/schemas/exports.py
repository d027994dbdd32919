"""Taking a policy out of the server, and into another."""

from typing import Literal, Self

from pydantic import Field, model_validator

from oddshift.schemas.common import Closed, ColumnName, ResourceId, Seed
from oddshift.schemas.policies import Holdout

_OF_SQL = ("dialect", "table", "propensity_column", "id_column", "seed", "holdout", "prefix")


class ExportOptions(Closed):
    format: Literal["bundle", "sql"] = "bundle"
    fit_id: ResourceId | None = Field(None, description="Gives the propensity. Defaults to the policy's own fit.")
    dialect: Literal["postgresql", "duckdb", "bigquery", "snowflake"] | None = Field(
        None, description="For SQL. The default is `postgresql`."
    )
    table: ColumnName | None = Field(
        None, description="For SQL, the table to select from, as in `crm.people`. The default is `people`."
    )
    propensity_column: ColumnName | None = Field(
        None,
        description="For SQL, the table's column of propensities. With more than two arms, P stands for a column "
        "P_ARM for each arm but the reference.",
    )
    id_column: ColumnName | None = Field(None, description="For SQL, with `seed`: adds the draw by id.")
    seed: Seed | None = None
    holdout: Holdout | None = Field(None, description="For SQL, with a draw: adds `held_out` for this share of people.")
    prefix: ColumnName | None = Field(
        None, description="For SQL, goes before the added columns' names. Give one if the table has such a column."
    )

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.format == "bundle" and (idle := [name for name in _OF_SQL if getattr(self, name) is not None]):
            raise ValueError(f"{idle[0]} is for format=sql. A bundle is given such options when it scores")
        if (self.id_column is None) != (self.seed is None) or (self.holdout is not None and self.seed is None):
            raise ValueError("a draw needs both id_column and seed")
        if len(self.table_parts) > 3 or not all(self.table_parts):
            raise ValueError("table is a name, with at most a schema and a database before it")
        return self

    @property
    def table_parts(self) -> list[str]:
        return (self.table or "people").split(".")

    @property
    def sqlglot_dialect(self) -> str:
        return "postgres" if self.dialect in (None, "postgresql") else str(self.dialect)


class ImportOptions(Closed):
    name: str | None = Field(None, max_length=200, description="Defaults to the name that the policy had.")
