"""Find the words, numbers and symbols that only one of two documents has."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, get_args

from neardup.errors import InputError, describe_unknown_name
from neardup.explain.common_terms import ignore_boilerplate
from neardup.explain.pairing import LISTS_PER_SIDE, terms_left_alone
from neardup.explain.respacing import without_respaced
from neardup.explain.terms import find_terms
from neardup.measures.text import TextMeasure
from neardup.settings.names import Ignored
from neardup.text.options import TextOptions
from neardup.text.words import encode

MAX_ENTRIES = 50
"""The most entries in each list."""
MAX_ENTRY_CHARACTERS = 100

_BATCH_CHARACTERS = 32_000  # so that the terms fit the processor's cache
_ELLIPSIS = "\N{HORIZONTAL ELLIPSIS}"
_JOINERS = "\N{ZERO WIDTH JOINER}\N{ZERO WIDTH NON-JOINER}"  # part of the spelling of emoji and of Persian


@dataclass(frozen=True)
class OnlyIn:
    """What one text has and the other lacks, in order of appearance and spelt as in that text."""

    words: list[str]
    numbers: list[str]
    symbols: list[str]


@dataclass(frozen=True)
class Differences:
    """What differs between two texts."""

    only_in_a: OnlyIn
    only_in_b: OnlyIn
    truncated: bool
    """Whether a list was cut at 50 entries, or an entry at 100 characters."""


def differences(a: str, b: str, *, ignore: Collection[Ignored] = ()) -> Differences:
    """Find the words, numbers and symbols that only one of two texts has.

    Repeats count. Order, case and sentence punctuation do not, nor does what `ignore` names.

    >>> found = differences("It is not new, and safe at 2.5 mg.", "It is not new, and NOT safe at 25 mg.")
    >>> found.only_in_a
    OnlyIn(words=[], numbers=['2.5'], symbols=[])
    >>> found.only_in_b
    OnlyIn(words=['NOT'], numbers=['25'], symbols=[])
    """
    [found] = text_differences([a], [b], _options_for(ignore))
    return Differences(OnlyIn(**found["only_in_a"]), OnlyIn(**found["only_in_b"]), found["truncated"])


def text_differences(
    a_texts: Iterable[str], b_texts: Iterable[str], options: TextOptions, measure: TextMeasure | None = None
) -> Iterator[dict[str, Any]]:
    """Yield the differences of each pair of texts, as a reply has them. The measure's boilerplate is left out."""
    for batch in _batches(zip(a_texts, b_texts, strict=True)):
        # A query or a keeper comes once for each of its matches.
        texts = list(dict.fromkeys(text for a, b in batch if a != b for text in (a, b)))
        terms_of = dict(zip(texts, find_terms(list(map(encode, texts)), options), strict=True)) if texts else {}
        if measure is not None and measure.boilerplate is not None:
            for text, terms in terms_of.items():
                ignore_boilerplate(terms, text, measure)
        for a, b in batch:
            lists: list[list[str]] = [[], [], [], [], [], []]
            if a != b:
                a_terms, b_terms = terms_of[a], terms_of[b]
                if options.ignore_spaces:
                    a_terms, b_terms = without_respaced(a, a_terms, b, b_terms, options)
                for start, end, number in terms_left_alone(a_terms, b_terms, MAX_ENTRIES + 1).tolist():
                    lists[number].append((a if number < LISTS_PER_SIDE else b)[start:end])
            yield _within_limits(lists)


def token_differences(a: Sequence[str], b: Sequence[str]) -> dict[str, Any]:
    """Return the tokens that only one side has, as its words. Tokens are a set, so repeats do not count."""

    def only_in(own: Sequence[str], other: Sequence[str]) -> list[str]:
        shared = set(other)
        return list(islice((token for token in dict.fromkeys(own) if token not in shared), MAX_ENTRIES + 1))

    return _within_limits([only_in(a, b), [], [], only_in(b, a), [], []])


def one_line(found: dict[str, Any], names: tuple[str, str] = ("a", "b")) -> str:
    """Spell the `differences` of a reply for a cell or a terminal. Without any, the line is empty.

    It starts with a word, so that no spreadsheet takes it for a formula, and it has no control character.

    >>> from neardup.text.options import PLAIN
    >>> [found] = text_differences(["safe at 5 mg"], ["not safe at 50 mg"], PLAIN)
    >>> one_line(found, ("keeper", "duplicate"))
    'only in keeper: 5 | only in duplicate: not, 50'
    """
    parts = []
    for name, side in zip(names, (found["only_in_a"], found["only_in_b"]), strict=True):
        if entries := [*side["words"], *side["numbers"], *side["symbols"]]:
            parts.append(f"only in {name}: {', '.join(entries)}")
    if found["truncated"]:
        parts.append("and more")
    line = " | ".join(parts)
    if line.isprintable():
        return line
    return "".join(character if character.isprintable() or character in _JOINERS else " " for character in line)


def _batches(pairs: Iterable[tuple[str, str]]) -> Iterator[list[tuple[str, str]]]:
    batch = []
    characters = 0
    for pair in pairs:
        batch.append(pair)
        characters += len(pair[0]) + len(pair[1]) + 1
        if characters >= _BATCH_CHARACTERS:
            yield batch
            batch, characters = [], 0
    yield batch


def _within_limits(lists: list[list[str]]) -> dict[str, Any]:
    truncated = False
    for entries in filter(None, lists):
        if len(entries) > MAX_ENTRIES:
            del entries[MAX_ENTRIES:]
            truncated = True
        for index, entry in enumerate(entries):
            if len(entry) > MAX_ENTRY_CHARACTERS:
                entries[index] = entry[: MAX_ENTRY_CHARACTERS - 1] + _ELLIPSIS
                truncated = True
    return {
        "only_in_a": {"words": lists[0], "numbers": lists[1], "symbols": lists[2]},
        "only_in_b": {"words": lists[3], "numbers": lists[4], "symbols": lists[5]},
        "truncated": truncated,
    }


def _options_for(ignore: Collection[Ignored]) -> TextOptions:
    if isinstance(ignore, str):
        raise InputError("invalid_settings", f"`ignore` is a list of names, such as [{ignore!r}].")
    for name in ignore:
        if name not in get_args(Ignored):
            raise InputError("invalid_settings", f"`ignore`: {describe_unknown_name(str(name), get_args(Ignored))}")
    return TextOptions(**{f"ignore_{name}": True for name in ignore})
