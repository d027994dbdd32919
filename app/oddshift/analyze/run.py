"""The analysis itself. Results go to standard output, and progress and warnings to standard error."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any

from oddshift.analyze import advice, options, printing
from oddshift.client import Client, OddshiftError, OddshiftWarning, connect

_FAILED, _BAD_INPUT, _INFEASIBLE, _WARNED, _INTERRUPTED = 1, 2, 3, 4, 130


def _say(message: str) -> None:
    print(printing.printable(message), file=sys.stderr, flush=True)


def _show(lines: Iterable[str]) -> None:
    print(*lines, sep="\n", flush=True)


def _analyse(client: Client, asked: argparse.Namespace) -> bool:
    """False where a policy was wanted and none was found. Each file is written as soon as there is something for it."""
    paths, answers = options.outputs(asked), dict[str, Any]()

    def kept(name: str, resource: Any) -> Any:
        answers[name] = resource.to_dict()
        if name in paths:
            _say(f"Saved {resource.save_report(paths[name])}")
        if "json" in paths:
            paths["json"].write_text(json.dumps(answers, indent=1, ensure_ascii=False), encoding="utf-8")
        return resource

    _say(f"Reading {asked.file}")
    dataset = kept("dataset", client.upload(asked.file, **options.reading_options(asked)))
    _say("Fitting the models")
    fit = kept("fit", dataset.fit(**options.fit_request(asked)))
    _say("Evaluating the policies")
    separate_arms = [own.arm for own in fit.result.diagnostics.arms[1:]]
    kept("evaluation", fit.evaluate(**options.evaluation_request(asked, separate_arms)))
    _show([*printing.fit_lines(answers["fit"]), *printing.evaluation_lines(answers["evaluation"])])
    if not asked.learn:
        return True
    _say("Learning a policy")
    learned = kept("optimization", fit.learn(**options.learning_request(asked)))
    _show(printing.optimization_lines(answers["optimization"], answers["dataset"]))
    return bool(learned.feasible)


def _outcome(asked: argparse.Namespace) -> tuple[int, str | None]:
    try:
        with connect(asked.url, os.environ.get("ODDSHIFT_KEY")) as client:
            return 0 if _analyse(client, asked) else _INFEASIBLE, None
    except OddshiftError as error:
        return _BAD_INPUT if error.status in (413, 422) else _FAILED, advice.of_error(error, asked)
    except OSError as error:
        return _FAILED, str(error)
    except KeyboardInterrupt:
        return _INTERRUPTED, "interrupted"


def analyze(asked: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OddshiftWarning)
        code, failure = _outcome(asked)
    notices = dict.fromkeys(
        advice.of_warning(each.message, asked) for each in caught if isinstance(each.message, OddshiftWarning)
    )
    for notice in notices:
        _say(f"Warning: {notice}")
    if failure:
        _say(f"oddshift: {failure}")
    return code or (_WARNED if notices and asked.strict else 0)
