"""Turn evidence into advice: what is about to mislead, and the setting that deals with it."""

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from neardup.explain.evidence import SAMPLE_TEXTS, Evidence, evidence_in_pairs, evidence_in_texts
from neardup.explain.sparse import fields_to_require, with_required
from neardup.settings.models import MAX_BOILERPLATE_CHARACTERS, CollectionSettings
from neardup.settings.names import Ignored
from neardup.text.boilerplate import MIN_DOCUMENTS

__all__ = ["SAMPLE_TEXTS", "Advice", "Evidence", "advise", "evidence_in_pairs", "evidence_in_texts", "one_line"]

_LEAST_SHARE = 0.02  # what fewer of the texts hold is not worth advice


class Advice(NamedTuple):
    code: str
    """One of fields, numbers, symbols, markup, accents, quotes and boilerplate."""
    detail: str
    """What was seen, as a sentence. It names no flag, and holds nothing from the documents."""
    settings: dict[str, Any]
    """What to change. A list holds what the settings have already, too."""
    flags: str
    """The same change on the command line."""
    count: int | None  # type: ignore[assignment]  # hides tuple.count
    """How many duplicates it concerns. Advice from a sample has no count."""


def advise(settings: CollectionSettings, evidence: Evidence, *, boilerplate_learnt: bool = False) -> list[Advice]:
    """Return the advice that the evidence supports, and none for a setting that is on."""
    advice = _advise_requiring(settings, evidence)
    # Between databases, a few copies of one citation always differ by a typing error, such as "1st" for "21st".
    typing_errors = _LEAST_SHARE * evidence.record_pairs if settings.preset == "citations" else 0
    if evidence.other_numbers > typing_errors and not settings.same_numbers:
        detail = f"{_duplicates_differ(evidence.other_numbers)} in numbers."
        advice.append(Advice("numbers", detail, {"same_numbers": True}, "--same-numbers", evidence.other_numbers))
    if evidence.other_symbols > typing_errors and not settings.symbols:
        detail = f"{_duplicates_differ(evidence.other_symbols)} only in symbols."
        advice.append(Advice("symbols", detail, {"symbols": True}, "--symbols", evidence.other_symbols))

    def advise_ignoring(name: Ignored, count: int, what: str) -> None:
        is_advised = any(each.code == name for each in advice)
        if count >= max(1, _LEAST_SHARE * evidence.texts) and name not in settings.ignore and not is_advised:
            ignore = sorted([*settings.ignore, name])
            advice.append(Advice(name, f"Texts {what}.", {"ignore": ignore}, f"--ignore {name}", None))

    advise_ignoring("markup", evidence.with_markup, "hold markup")
    advise_ignoring("accents", evidence.with_vowel_marks, "hold optional vowel marks")
    advise_ignoring("accents", evidence.with_mixed_letter_forms, "mix Arabic and Persian letter forms")
    advise_ignoring("quotes", evidence.with_quotes, "quote earlier messages")

    if evidence.with_footer and not settings.boilerplate_text:
        can_be_learnt = evidence.with_footer_to_learn >= max(MIN_DOCUMENTS, evidence.with_footer / 4)
        if not (can_be_learnt and boilerplate_learnt):
            change = {"boilerplate_text": [evidence.footer[:MAX_BOILERPLATE_CHARACTERS]]}
            flags = "--boilerplate" if can_be_learnt else "--boilerplate-text FILE"
            advice.append(Advice("boilerplate", "Texts have a common footer or template.", change, flags, None))
    return advice


def one_line(advice: Sequence[Advice]) -> str:
    """Join advice for the summary of `dedupe`. Without any, the line is empty.

    >>> one_line([Advice("markup", "Texts hold markup.", {"ignore": ["markup"]}, "--ignore markup", None)])
    'Texts hold markup: try --ignore markup.'
    """
    return " ".join(f"{each.detail.removesuffix('.')}: try {each.flags}." for each in advice)


def _advise_requiring(settings: CollectionSettings, evidence: Evidence) -> list[Advice]:
    count = evidence.sparse
    names = fields_to_require(settings, evidence.unshared_fields, evidence.held_fields) if count else []
    if not names:
        return []
    subject, whose = ("1 duplicate shares", "its") if count == 1 else (f"{count:,} duplicates share", "their")
    detail = f"{subject} under half the weight of the fields with {whose} keeper."
    flags = " ".join(f"--require {shlex.quote(name)}" for name in names)
    return [Advice("fields", detail, {"fields": with_required(settings, names)}, flags, count)]


def _duplicates_differ(count: int) -> str:
    return "1 duplicate differs from its keeper" if count == 1 else f"{count:,} duplicates differ from their keeper"
