"""The computation of an `effects` job: predict each row's effect out of fold, store the models, and sum it all up."""

from typing import Any

import numpy as np
import polars as pl

from oddshift.effects.counted import with_people_dealt_at_random
from oddshift.effects.held_out import EffectProblem, HeldOutEffects
from oddshift.effects.heterogeneity import GROUPS, Heterogeneity
from oddshift.effects.scores import Contrast, EffectScores, effect_scores
from oddshift.estimation.columns import Frame
from oddshift.schemas.effects import Effects
from oddshift.services.effects.answer import Analysis, answer
from oddshift.services.effects.inputs import contrast_of, lacks_overlap, read_rankings
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.optimizations.nesting import load_nesting
from oddshift.services.shared.progress import Progress
from oddshift.storage.effect_files import EffectFiles, StoredEffectModels


def _hold_out(task: Task, problem: EffectProblem, progress: Progress) -> HeldOutEffects:
    folds, by_fold = range(problem.fold_count), {}
    # A copy of the process may read no file, so the samples are read before there are any copies.
    samples = [problem.training_sample(fold) for fold in folds]
    for fold, found in task.map(lambda fold: problem.train(fold, samples[fold]), folds):
        by_fold[fold] = found
        progress(0.6 + 0.3 * len(by_fold) / len(folds), f"{len(by_fold)} of {len(folds)} models of the effect done")
    return HeldOutEffects(problem.nesting.folds, [by_fold[fold] for fold in folds])


def _to_search(opened: OpenFit) -> Frame | None:
    """The covariates, unless the fit's outcome model has already searched them for every pattern that it can find."""
    fit = opened.fit
    return None if fit.outcome_model.type == "auto" else opened.table.frame(fit.covariates, fit.categorical)


def _rows(opened: OpenFit, contrast: Contrast, scores: EffectScores, found: Heterogeneity) -> pl.DataFrame:
    """The download. A row that tells nothing of the effect has a weight of zero, and a score of zero."""
    seen, weight = scores.seen, scores.weight
    columns = {
        "row": opened.fitted.rows,
        "fold": found.held_out.folds,
        "effect": found.predicted,
        "extrapolated": lacks_overlap(opened, contrast),
        "group": np.minimum(found.ranks.middle * GROUPS + 1, GROUPS).astype(np.int8),
        "score": np.divide(scores.weighted_effect, weight, out=np.zeros(len(weight)), where=weight > 0),
        "weight": weight if seen.weights is None else weight * seen.weights,
        "cluster": seen.clusters,
        "count": seen.counts,
    }
    order = opened.download_order()
    return pl.DataFrame({name: values[order] for name, values in columns.items() if values is not None})


def compute_effects(task: Task, request: Effects, progress: Progress) -> dict[str, Any]:
    """Returns the job's result, as it is to be stored."""
    opened = task.open()
    sample, seed, contrast = opened.fitted.sample, opened.fit.seed, contrast_of(opened, request)
    modifiers = opened.table.frame(request.modifiers, opened.fit.categorical)
    progress(0.01, "fitting models without two folds")
    nesting = load_nesting(task, opened, lambda done: progress(0.6 * done, "fitting models without two folds"))

    dealt = with_people_dealt_at_random(sample, opened.fitted.rows, nesting.folds, seed)
    problem = EffectProblem(dealt, modifiers, contrast, nesting, opened.as_dealt.clusters, seed, _to_search(opened))
    found = Heterogeneity.of(problem, _hold_out(task, problem, progress))
    scores = found.scores if dealt is sample else effect_scores(sample, contrast)

    progress(0.9, "summing up")
    files, models = EffectFiles(opened.store, request.id), [each.model for each in found.held_out.by_fold]
    files.save_models(StoredEffectModels(models, sample.floors()[[0, contrast.arm]].tolist()))
    files.save_rows(_rows(opened, contrast, scores, found))
    analysis = Analysis(request, modifiers, scores, found, read_rankings(opened, request.rank_by))
    return answer(opened, analysis).model_dump(mode="json")
