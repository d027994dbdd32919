"""The computation of an `effects` job: predict each row's effect out of fold, store the models, and sum it all up."""

from typing import Any

from oddshift.effects.counted import with_people_dealt_at_random
from oddshift.effects.held_out import EffectProblem, HeldOutEffects
from oddshift.effects.heterogeneity import Heterogeneity
from oddshift.effects.scores import effect_scores
from oddshift.estimation.columns import Frame
from oddshift.schemas.effects import Effects
from oddshift.services.effects.answer import Analysis, answer
from oddshift.services.effects.every_row import measured_on_every_row
from oddshift.services.effects.inputs import contrast_of, read_rankings
from oddshift.services.effects.rows import effect_rows
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.optimizations.nesting import load_nesting
from oddshift.services.shared.progress import Progress, within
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


def compute_effects(task: Task, request: Effects, progress: Progress) -> dict[str, Any]:
    """Returns the job's result, as it is to be stored. It learns from the rows that the fit's models had."""
    whole = task.open()
    opened, is_sampled = whole.sampled, whole.result.is_sampled
    progress, valuing = within(progress, 0, 0.8 if is_sampled else 1), within(progress, 0.8, 0.98)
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
    analysis = Analysis(request, modifiers, scores, found, read_rankings(opened, request.rank_by))
    result = answer(opened, analysis)
    result.sample = whole.result.sample
    if is_sampled:
        result = measured_on_every_row(whole, request, found, result, files, valuing)
    else:
        files.save_rows(effect_rows(opened, contrast, scores, nesting.folds, found.predicted, found.ranks))
    return result.model_dump(mode="json")
