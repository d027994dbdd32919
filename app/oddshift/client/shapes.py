"""To a type checker, a resource has the fields of the API's schema. At run time it has whatever the server sent."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from oddshift.schemas import (
        audits,
        characteristics,
        datasets,
        effects,
        evaluations,
        fits,
        optimizations,
        policies,
        scorings,
    )

    AuditShape = audits.Audit
    CharacteristicsShape = characteristics.Characteristics
    EffectsShape = effects.Effects
    PredictedEffectsShape = effects.PredictedEffects
    DatasetShape = datasets.Dataset
    FitShape = fits.Fit
    EvaluationShape = evaluations.Evaluation
    OptimizationShape = optimizations.Optimization
    PolicyShape = policies.Policy
    ScoresShape = policies.Scores
    ScoringShape = scorings.Scoring
else:
    AuditShape = DatasetShape = FitShape = EvaluationShape = OptimizationShape = PolicyShape = ScoresShape = object
    CharacteristicsShape = EffectsShape = PredictedEffectsShape = ScoringShape = object
