"""Warn that a cap on candidates may have hidden a match, and say what would help."""

from typing import Any

from neardup_app.cli.display import Location, counted, warn

_IF_FOOTER = "If many documents share a footer or a template"


class Truncations:
    """Counts the documents whose search was truncated, so that a run over many ends with one warning."""

    def __init__(self, noun: str, settings: dict[str, Any]) -> None:
        self._noun = noun
        self._settings = settings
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
        warn(f"{subject} had too many candidates to check them all, so {consequence}. {remedy(self._settings)}")


def remedy(settings: dict[str, Any]) -> str:
    """Say how to make the buckets of a collection less crowded. Without settings, it has the default ones."""
    rebuild = "rebuild the collection"
    advice = []
    if settings.get("fields"):
        advice.append(f"If a compared field has few values, {rebuild} with it as a field that must agree.")
    elif settings.get("shingle", {}).get("unit", "word") in ("word", "char"):
        if settings.get("store_text", True):
            advice.append(f"{_IF_FOOTER}, {rebuild} to ignore it as `boilerplate`.")
        else:
            advice.append(f"{_IF_FOOTER}, create a collection with `boilerplate_text`.")
    if not settings.get("scope"):
        advice.append("If documents need only match within a tenant or the like, give the collection a `scope`.")
    return " ".join(advice) or "More `rows` in a band make fewer documents share one."
