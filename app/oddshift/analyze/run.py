"""The analysis itself. Results go to standard output, and progress and warnings to standard error."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from oddshift.analyze import advice, options, paper, paper_options, printing
from oddshift.client import Client, Fit, OddshiftError, OddshiftWarning, connect

_FAILED, _BAD_INPUT, _INFEASIBLE, _WARNED, _INTERRUPTED = 1, 2, 3, 4, 130

Work = Callable[[argparse.Namespace], int]


def say(message: str) -> None:
    print(printing.printable(message), file=sys.stderr, flush=True)


def show(lines: Iterable[str]) -> None:
    print(*lines, sep="\n", flush=True)


class _Kept:
    """What has been done, by kind. Each file is written as soon as there is something for it."""

    def __init__(self, asked: argparse.Namespace) -> None:
        self._paths = options.outputs(asked)
        self.answers: dict[str, Any] = {}
        self.jobs: dict[str, Any] = {}

    def __call__(self, kind: str, resource: Any) -> Any:
        self.answers[kind] = resource.to_dict()
        if kind != "dataset":
            self.jobs[kind] = resource
        if kind in self._paths:
            say(f"Saved {resource.save_report(self._paths[kind])}")
        if "json" in self._paths:
            self._paths["json"].write_text(json.dumps(self.answers, indent=1, ensure_ascii=False), encoding="utf-8")
        return resource


def _learn(fit: Fit, asked: argparse.Namespace, kept: _Kept) -> bool:
    say("Learning a policy")
    learned = kept("optimization", fit.learn(**options.learning_request(asked)))
    show(printing.optimization_lines(kept.answers["optimization"], kept.answers["dataset"]))
    if learned.feasible and asked.export:
        say(f"Saved {learned.export(asked.export)}")
    if learned.feasible and asked.sql:
        asked.sql.write_text(learned.sql(**options.sql_options(asked)), encoding="utf-8")
        say(f"Saved {asked.sql}")
    if learned.feasible and asked.url:
        show([f"The policy's id is {learned.policy_id}."])
    return bool(learned.feasible)


def _analyse(client: Client, asked: argparse.Namespace) -> bool:
    """False where a policy was wanted and none was found."""
    kept = _Kept(asked)
    say(f"Reading {asked.file}")
    dataset = kept("dataset", client.upload(asked.file, **options.reading_options(asked)))
    say("Fitting the models")
    fit = kept("fit", dataset.fit(**options.fit_request(asked)))
    if asked.characteristics:
        # Before the longer work, since a table may be too large for it.
        say(f"Saved {fit.characteristics(asked.weighting).save(asked.characteristics)}")
    say("Evaluating the policies")
    separate_arms = [own.arm for own in fit.result.diagnostics.arms[1:]]
    kept("evaluation", fit.evaluate(**options.evaluation_request(asked, separate_arms)))
    show([*printing.fit_lines(kept.answers["fit"]), *printing.evaluation_lines(kept.answers["evaluation"])])
    if asked.effects:
        say("Finding who benefits")
        effects = kept("effects", fit.effects(**paper_options.effects_request(asked)))
        show(printing.effects_lines(kept.answers["effects"], effects.finding().to_dict(), dict(asked.label or ())))
    is_found = _learn(fit, asked, kept) if asked.learn else True
    for path in paper.save_parts(kept.jobs, asked):
        say(f"Saved {path}")
    return is_found


def _with_a_server(asked: argparse.Namespace) -> int:
    with connect(asked.url, os.environ.get("ODDSHIFT_KEY")) as client:
        return 0 if _analyse(client, asked) else _INFEASIBLE


def _outcome(work: Work, asked: argparse.Namespace) -> tuple[int, str | None]:
    try:
        return work(asked), None
    except OddshiftError as error:
        return _BAD_INPUT if error.status in (413, 422) else _FAILED, advice.of_error(error, asked)
    except OSError as error:
        return _FAILED, str(error)
    except KeyboardInterrupt:
        return _INTERRUPTED, "interrupted"


def report_on(work: Work, asked: argparse.Namespace) -> int:
    """Does a command's work, says its warnings and any failure, and returns its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OddshiftWarning)
        code, failure = _outcome(work, asked)
    notices = dict.fromkeys(
        advice.of_warning(each.message, asked) for each in caught if isinstance(each.message, OddshiftWarning)
    )
    for notice in notices:
        say(f"Warning: {notice}")
    if failure:
        say(f"oddshift: {failure}")
    return code or (_WARNED if notices and asked.strict else 0)


def analyze(asked: argparse.Namespace) -> int:
    return report_on(_with_a_server, asked)
