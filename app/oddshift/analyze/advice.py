"""Errors and warnings, each with the command's own flag for its remedy."""

import argparse
import shlex

from oddshift.client import OddshiftError, OddshiftWarning
from oddshift.client.errors import Remedy

# Where a flag is not named as its field is.
_FLAGS = {
    "/over_time/outcome": "--over-time",
    "/survival/measure": "--survival",
    "/sensitivity/benchmarks": "--benchmark",
    "/constraints": "--budget, --parity or --guardrail",
    "/sweep": "--sweep",
    "/arm": "--effect-arm",
    "/labels": "--label",
}
_OF_WHOLE_FIELDS = {
    "/over_time": "--subject and --time",
    "/survival": "--time and --horizon",
    "/survival/time": "--time and --horizon",
}


def _flag(pointer: str, asked: argparse.Namespace) -> str | None:
    if pointer in _OF_WHOLE_FIELDS:
        return _OF_WHOLE_FIELDS[pointer]
    named = [flag for start, flag in _FLAGS.items() if f"{pointer}/".startswith(f"{start}/")]
    named += [f"--{step.replace('_', '-')}" for step in reversed(pointer.split("/")) if hasattr(asked, step)]
    return next(iter(named), None)


def _advice(remedy: Remedy | None, asked: argparse.Namespace) -> str:
    flag = _flag(remedy.pointer, asked) if remedy else None
    if remedy is None or flag is None:
        return ""
    if remedy.value is None or " " in flag:
        return f" See {flag}."
    values = remedy.value if isinstance(remedy.value, list) else [remedy.value]
    # With `=`, a value that begins with a minus sign is not taken for a flag.
    return " Try " + " ".join(f"{flag}={shlex.quote(str(value))}" for value in values) + "."


def of_warning(warning: OddshiftWarning, asked: argparse.Namespace) -> str:
    return f"{warning.message} ({warning.code}){_advice(warning.remedy, asked)}"


def of_error(error: OddshiftError, asked: argparse.Namespace) -> str:
    remedies = [error.remedy, *(Remedy(field["pointer"]) for field in error.errors)]
    advice = next(filter(None, (_advice(remedy, asked) for remedy in remedies)), "")
    return f"{error.detail} ({error.code}){advice}"
