"""What an `effects` job keeps in the artifact store.

rows.parquet   the download of its rows, as it is sent
models.json    the model of the effect that was trained without each fold; and the chances of the reference and of the
               arm under which a new row lacks overlap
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
        self._store, folder = store, folder_of("effects", effects_id)
        self.rows_key, self.models_key = f"{folder}/rows.parquet", f"{folder}/models.json"

    def save_rows(self, table: pl.DataFrame) -> None:
        self._store.put_frame(self.rows_key, table)

    def load_rows(self) -> pl.DataFrame:
        return self._store.get_frame(self.rows_key)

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
