"""From a scorer to a bundle. The same policy always gives the same bytes."""

import zipfile
from dataclasses import replace
from io import BytesIO
from typing import Any

from oddshift import __version__
from oddshift.errors import InvalidInputError
from oddshift.nuisance.fold_model import FoldModel
from oddshift.nuisance.learners.multinomial import ArmChoice
from oddshift.nuisance.learners.plain_trees import PlainTrees
from oddshift.nuisance.learners.regression import Regression
from oddshift.schemas import bundles
from oddshift.schemas.datasets import Dataset
from oddshift.services.scores.new_rows import as_described_for_scoring
from oddshift.services.scores.scorer import Scorer
from oddshift.storage.model_files import dump_encoder, dump_regression


def _regression(regression: Regression, trees: dict[str, PlainTrees]) -> dict[str, Any]:
    """Adds any trees of its own to `trees`."""
    stored = dump_regression(replace(regression, trees=None))
    if regression.trees:
        file = f"trees/{len(trees)}"
        trees[file] = plain = PlainTrees.of(regression.trees)
        stored["trees"] = {"file": file, "sizes": plain.sizes, "levels": len(plain.codes)}
    return {name: stored[name] for name in bundles.BundledRegression.model_fields}


def _model(model: FoldModel, trees: dict[str, PlainTrees]) -> dict[str, Any]:
    return {
        "encoder": dump_encoder(model.encoder),
        "regressions": [_regression(regression, trees) for regression in model.propensity_regressions],
        "joint": isinstance(model.propensity, ArmChoice) and model.propensity.joint,
    }


def _dataset(scorer: Scorer) -> Dataset:
    study = scorer.study
    names = {study.arms.treatment.name, *study.propensity_columns, *study.source.columns_after_treatment()}
    return as_described_for_scoring(study.table, names | {use.column for use in scorer.uses()})


def _too_large() -> InvalidInputError:
    detail = "The fit's propensity models are too large for a bundle. Refit with fewer trees, folds or repeats."
    return InvalidInputError("bundle_too_large", detail)


def write_bundle(scorer: Scorer, name: str | None) -> bytes:
    study, trees = scorer.study, dict[str, PlainTrees]()
    models = [_model(model, trees) for model in study.models]
    if sum(len(each.nodes) + len(each.codes) for each in trees.values()) > bundles.MAX_TREE_ENTRIES:
        raise _too_large()
    manifest = bundles.Manifest(
        kind="oddshift-policy",
        format_version=bundles.BUNDLE_VERSION,
        written_by=f"Oddshift {__version__}",
        name=name,
        spec=scorer.spec,
        dataset=_dataset(scorer),
        treatment=study.arms.treatment.name,
        arms=list(study.arms.levels),
        arms_are_named=study.arms.named,
        other_levels=study.other_levels,
        decided_arms=study.decided_arms,
        covariates=study.covariates,
        propensity_model=study.propensity_model,
        models=models,
    )
    files = {bundles.MANIFEST_NAME: manifest.model_dump_json().encode()}
    files |= {file: plain.to_bytes() for file, plain in trees.items()}
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for file, content in files.items():
            archive.writestr(zipfile.ZipInfo(file), content, zipfile.ZIP_DEFLATED)
    if buffer.tell() > bundles.MAX_BUNDLE_BYTES or len(files[bundles.MANIFEST_NAME]) > bundles.MAX_MANIFEST_BYTES:
        raise _too_large()
    return buffer.getvalue()
