"""From a bundle to a scorer. Nothing in the file is trusted, and nothing in it is run."""

import zipfile
import zlib
from dataclasses import dataclass, replace
from io import BytesIO
from itertools import pairwise

import numpy as np
import polars as pl
from pydantic import ValidationError
from pydantic_core import from_json

from oddshift.errors import InvalidInputError, TooLargeError
from oddshift.estimation.policies import AsScored
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.fold_model import FoldModel
from oddshift.nuisance.learners.multinomial import ArmChoice
from oddshift.nuisance.learners.plain_trees import CODE, NODE, PlainTrees
from oddshift.nuisance.learners.regression import Regression
from oddshift.schemas import bundles
from oddshift.services.bundles.term_checks import check_terms
from oddshift.services.bundles.trees import checked_model
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.scores.scorer import Scorer
from oddshift.services.scores.study import FittedStudy
from oddshift.storage.model_files import load_encoder, load_regression

# What reading a zip file, and trying out what it holds, can raise.
_OF_THE_FILE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)
_OF_ITS_CONTENT = (ValueError, LookupError, ArithmeticError, TypeError)


@dataclass(frozen=True)
class Bundle:
    name: str | None
    scorer: Scorer


class _NoRows:
    """The source of a table of which only the description was kept."""

    def get_frame(self, key: str, columns: list[str] | None = None) -> pl.DataFrame:
        return pl.DataFrame(schema=dict.fromkeys(columns or (), pl.Float64))

    def column_names(self, key: str) -> list[str]:
        return []


def too_large(what: str = f"The file is over {bundles.MAX_BUNDLE_BYTES // 2**20} MB") -> TooLargeError:
    return TooLargeError("bundle_too_large", f"{what}, which is more than a policy's bundle may have.")


def _damaged(why: str) -> InvalidInputError:
    return InvalidInputError("damaged_bundle", f"This is not a sound policy bundle: {why}. Export the policy again.")


def _unpacked(archive: zipfile.ZipFile, name: str, most: int) -> bytes:
    """It stops at `most` bytes, whatever the archive says of the file's size."""
    if name not in archive.namelist():
        raise ValueError(f"it lacks {name}")
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed in an unknown way")
    with archive.open(entry) as file:
        content = file.read(most + 1)
    if len(content) > most:
        raise too_large(f"Unpacked, {name} is over {most:,} bytes")
    return content


def _manifest(archive: zipfile.ZipFile) -> bundles.Manifest:
    fields = from_json(_unpacked(archive, bundles.MANIFEST_NAME, bundles.MAX_MANIFEST_BYTES), allow_inf_nan=False)
    if not isinstance(fields, dict) or fields.get("kind") != bundles.KIND:
        raise ValueError("it holds something else")
    if isinstance(version := fields.get("format_version"), int) and version > bundles.BUNDLE_VERSION:
        detail = f"This bundle has format {version}, and this release reads up to {bundles.BUNDLE_VERSION}. Upgrade."
        raise InvalidInputError("newer_format", detail)
    manifest = bundles.Manifest.model_validate(fields)
    trees = [each.trees for model in manifest.models for each in model.regressions if each.trees]
    if sum(sum(each.sizes) + each.levels for each in trees) > bundles.MAX_TREE_ENTRIES:
        raise too_large(f"Its trees have over {bundles.MAX_TREE_ENTRIES:,} nodes")
    return manifest


def _regression(
    stored: bundles.BundledRegression, archive: zipfile.ZipFile, encoder: Encoder, probe: Encoded
) -> Regression:
    regression = load_regression(stored.model_dump() | {"trees": None})
    if regression.additive:
        check_terms(regression.additive, encoder, probe)
    if stored.trees is None:
        return regression
    size = sum(stored.trees.sizes) * NODE.itemsize + stored.trees.levels * CODE.itemsize
    plain = PlainTrees.from_bytes(_unpacked(archive, stored.trees.file, size), stored.trees.sizes)
    # The trees have a column for the arm, after the numbers.
    return replace(regression, trees=checked_model(plain, len(encoder.numbers) + 1, len(encoder.categories)))


def _model(stored: bundles.BundledModel, archive: zipfile.ZipFile, manifest: bundles.Manifest) -> FoldModel:
    encoder, arms = load_encoder(stored.encoder.model_dump()), len(manifest.arms)
    names = [number.name for number in encoder.numbers] + [category.name for category in encoder.categories]
    if sorted(names) != sorted(manifest.covariates):
        raise ValueError("its models do not read its covariates")
    for number in encoder.numbers:
        if len(number.knots) != len(number.positions) or any(one >= other for one, other in pairwise(number.knots)):
            raise ValueError("a column's knots are out of order")
    probe = encoder.encode(dict.fromkeys(manifest.covariates, np.zeros(1)), 1)
    inputs = arm_models(arms).inputs(encoder, probe, None)
    regressions = tuple(_regression(each, archive, *inputs) for each in stored.regressions)
    if len(regressions) not in (0, 1 if arms == 2 else arms):
        raise ValueError("its models do not match its arms")
    propensity = ArmChoice(regressions, stored.joint) if len(regressions) > 1 else next(iter(regressions), None)
    model = FoldModel(encoder, propensity, (), None, arms)
    if (
        propensity
        and not 0 <= model.predict_propensity(probe).min() <= model.predict_propensity(probe).sum() <= 1 + 1e-9
    ):
        raise ValueError("its models give no chances")
    return model


def _check_study(study: FittedStudy) -> None:
    if len(set(study.arms.levels)) < len(study.arms) or max(study.decided_arms, default=0) >= len(study.arms):
        raise ValueError("its arms do not agree")
    encoders = [model.encoder for model in study.models]
    layouts = {
        (tuple(each.name for each in own.numbers), tuple(each.name for each in own.categories)) for own in encoders
    }
    if len(layouts) > 1:
        raise ValueError("its models read the columns in different ways")
    if any((model.propensity is not None) != study.source.is_learned for model in study.models):
        raise ValueError("its models do not match its propensity")
    for column in study.table.columns.values():
        if any(len(ends) != 2 or len(set(map(type, ends))) > 1 for ends in column.missing_codes or ()):
            raise ValueError("a range of missing values has not two ends")


def _scorer(manifest: bundles.Manifest, archive: zipfile.ZipFile) -> Scorer:
    table = StoredTable(_NoRows(), manifest.dataset.model_copy(update={"has_cell_file": False}))
    study = FittedStudy(
        table=table,
        arms=Arms(tuple(manifest.arms), table.columns[manifest.treatment], manifest.arms_are_named),
        covariates=manifest.covariates,
        propensity_model=manifest.propensity_model,
        other_levels=manifest.other_levels,
        decided_arms=manifest.decided_arms,
        models=[_model(model, archive, manifest) for model in manifest.models],
    )
    _check_study(study)
    try:
        scorer = Scorer(manifest.spec, study)
        scorer.uses()
    except InvalidInputError as error:
        raise ValueError(f"its policy does not suit its study ({error.code})") from None
    if isinstance(scorer.policy, AsScored):
        raise ValueError("its policy only points to another")
    return scorer


def read_bundle(content: bytes) -> Bundle:
    """Refuses one that is damaged, too large, or of a newer format."""
    if len(content) > bundles.MAX_BUNDLE_BYTES:
        raise too_large()
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive, np.errstate(all="ignore"):
            manifest = _manifest(archive)
            return Bundle(manifest.name, _scorer(manifest, archive))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        raise _damaged(f"{'/'.join(map(str, first['loc']))[:200]}: {first['msg'][:200]}") from None
    except _OF_THE_FILE:
        raise _damaged("it is not a whole zip file") from None
    except _OF_ITS_CONTENT as error:
        raise _damaged(str(error)[:200] if type(error) is ValueError else "its parts do not fit together") from None
