"""Warn that a cap on candidates may have hidden a match, and say what would help."""

from typing import Any

from neardup_app.cli.cures import rebuild_command
from neardup_app.cli.display import Location, counted, warn

_IF_FOOTER = "If many documents share a footer or a template"


class Truncations:
    """Counts the documents whose search was truncated, so that a run over many ends with one warning."""

    def __init__(self, noun: str, settings: dict[str, Any], collection: str | None) -> None:
        self._noun = noun
        self._remedy = remedy(settings, collection)
        self._count = 0
        self._first: Location | None = None

    def add(self, location: Location) -> None:
        self._count += 1
        self._first = self._first or location

    def print_warning(self, consequence: str) -> None:
        if not self._count:
            return
        which = self._first if self._count == 1 else f"the first is {self._first}"
        subject = f"{counted(self._count, self._noun)} ({which})"
        warn(f"{subject} had too many candidates to check them all, so {consequence}. {self._remedy}")


def remedy(settings: dict[str, Any], collection: str | None) -> str:
    """Say how to make the buckets of a collection less crowded. Without settings, it has the default ones."""
    advice = []
    if settings.get("fields"):
        command = rebuild_command(collection)
        advice.append(f"If a compared field has few values, make it one that must agree instead, with {command}.")
    elif settings.get("shingle", {}).get("unit", "word") in ("word", "char"):
        if settings.get("store_text", True):
            advice.append(f"{_IF_FOOTER}, run {rebuild_command(collection, '--boilerplate')}.")
        else:
            advice.append(f"{_IF_FOOTER}, create a collection with `boilerplate_text`.")
    if not settings.get("scope"):
        command = rebuild_command(collection, "--scope FIELD")
        advice.append(f"If documents need only match within a tenant or the like, run {command}.")
    return " ".join(advice) or "More `rows` in a band make fewer documents share one."
