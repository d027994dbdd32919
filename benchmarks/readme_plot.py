"""Draws the README's plot from a real evaluation."""

from benchmarks.harness import FIGURES
from benchmarks.service import CURVE, warm_server
from oddshift.reports import value_curve_svg
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from tests.support.client import NHEFS, NHEFS_STUDY

if __name__ == "__main__":
    with warm_server() as (_, api):
        fit = api.fit(NHEFS, **NHEFS_STUDY)
        evaluation = api.evaluate(fit, deltas=CURVE)
    FIGURES.mkdir(exist_ok=True)
    (FIGURES / "nhefs.svg").write_text(value_curve_svg(Evaluation(**evaluation), Fit(**fit)), encoding="utf-8")
