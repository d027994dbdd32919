"""What an `effects` job keeps in the artifact store.

rows.parquet       the download of its rows, as it is sent
shards/K.parquet   in its place where the effects were learned on a sample, the same for the fit's Kth shard in use
models.json        the model of the effect that was trained without each fold; and the chances of the reference and
                   of the arm under which a new row lacks overlap
"""

from dataclasses import dataclass

import polars as pl

from oddshift.effects.model import EffectModel
from oddshift.storage.artifacts import FORMAT_VERSION, ArtifactStore, folder_of
from oddshift.storage.model_files import dump_encoder, dump_regression, load_encoder, load_regression


@dataclass(frozen=True)
class StoredEffectModels:
    by_fold: list[EffectModel]
    floors: list[float]


class EffectFiles:
    def __init__(self, store: ArtifactStore, effects_id: str) -> None:
        self._store, self._folder = store, folder_of("effects", effects_id)
        self.models_key = f"{self._folder}/models.json"

    def rows_key(self, shard: int | None = None) -> str:
        return f"{self._folder}/rows.parquet" if shard is None else f"{self._folder}/shards/{shard}.parquet"

    def save_rows(self, table: pl.DataFrame, shard: int | None = None) -> None:
        self._store.put_frame(self.rows_key(shard), table)

    def load_rows(self, shard: int | None = None) -> pl.DataFrame:
        return self._store.get_frame(self.rows_key(shard))

    def save_models(self, models: StoredEffectModels) -> None:
        by_fold = [
            {"encoder": dump_encoder(model.encoder), "regression": dump_regression(model.regression)}
            for model in models.by_fold
        ]
        stored = {"format_version": FORMAT_VERSION, "by_fold": by_fold, "floors": models.floors}
        self._store.put_json(self.models_key, stored)

    def load_models(self) -> StoredEffectModels:
        stored = self._store.get_json(self.models_key)
        by_fold = [
            EffectModel(load_encoder(model["encoder"]), load_regression(model["regression"]))
            for model in stored["by_fold"]
        ]
        return StoredEffectModels(by_fold, stored["floors"])
