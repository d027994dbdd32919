"""The whole job through the generated client: upload, fit, evaluate, learn, score, and save a report.

make client && pip install ./build/client tqdm
python examples/with_client.py http://127.0.0.1:8000
"""

import os
import sys
from pathlib import Path
from typing import Any

from oddshift_client import AuthenticatedClient, models
from oddshift_client.api.datasets import create_dataset
from oddshift_client.api.evaluations import create_evaluation
from oddshift_client.api.fits import create_fit, get_fit
from oddshift_client.api.optimizations import create_optimization, get_optimization, get_optimization_report
from oddshift_client.api.policies import score_policy
from oddshift_client.types import File
from tqdm import tqdm

client = AuthenticatedClient(sys.argv[1], token=os.environ.get("ODDSHIFT_KEY", "none"))


def call(operation: Any, *ids: str, **options: Any) -> Any:
    answer = operation.sync(*ids, client=client, **options)
    if isinstance(answer, models.Problem):
        sys.exit(f"{answer.code}: {answer.detail}")
    return answer


def follow(job: Any, read: Any) -> Any:
    with tqdm(total=1, bar_format="{l_bar}{bar}|") as bar:
        while job.status in ("queued", "running"):
            job = call(read, job.id, wait=0.5)
            bar.n = job.progress.fraction
            bar.set_description(job.progress.stage)
    return job if job.status == "succeeded" else sys.exit(f"The job ended as {job.status}: {job.error}")


with (Path(__file__).parent / "nhefs.csv").open("rb") as table:
    dataset = call(create_dataset, body=File(payload=table), name="NHEFS")

person = {"sex": 1, "race": 0, "age": 50, "smokeintensity": 20, "smokeyrs": 30, "wt71": 70}
study = models.FitRequest(dataset.id, treatment="qsmk", outcome="wt82_71", covariates=list(person))
fit = follow(call(create_fit, body=study), get_fit)

for result in call(create_evaluation, body=models.EvaluationRequest(fit.id, deltas=[0.5, 1, 2])).results:
    value = result.value
    print(f"odds x {result.policy.delta}: {value.estimate:.2f} ({value.lower:.2f} to {value.upper:.2f})")

search = models.OptimizationRequest(
    fit.id,
    policy_class=models.IncrementalTreeClass("incremental_tree"),
    constraints=[
        models.DemographicParity(type_="demographic_parity", column="sex", max_=0.02),
        models.BudgetConstraint(type_="budget", max_=0.4),
    ],
)
optimization = follow(call(create_optimization, body=search), get_optimization)
gain = optimization.result.held_out.difference
print(f"held-out gain: {gain.estimate:.2f} ({gain.lower:.2f} to {gain.upper:.2f})")

scores = call(score_policy, optimization.result.policy_id, body=models.ScoreRequest.from_dict({"rows": [person]}))
print(f"chance of treatment: {scores.propensity[0]:.2f} now, {scores.probability[0]:.2f} under the policy")

Path("report.html").write_text(call(get_optimization_report, optimization.id), encoding="utf-8")
print("saved report.html")
