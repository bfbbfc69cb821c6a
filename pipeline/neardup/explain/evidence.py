"""Count what advice rests on, in a sample of texts and in the pairs of a keeper and its duplicate.

This runs in every `dedupe`. A look at the bytes comes first, so that a run loads only the kernels that it needs.
"""

import operator
import string
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import compress

import numpy as np

from neardup.explain.clutter import count_with_markup, count_with_quotes
from neardup.explain.footers import find_footer
from neardup.explain.screening import screen_pairs
from neardup.explain.spelling import count_mixed_letter_forms, count_vowelled
from neardup.kernels.arrays import Flags
from neardup.measures.fields import FieldsMeasure
from neardup.rules.facts import NUMBERS_RULE, agreeing, gather_facts
from neardup.settings.building import measure_for, text_options
from neardup.settings.models import CollectionSettings
from neardup.text.numbers import hash_numbers
from neardup.text.options import TextOptions
from neardup.text.shingles import MAX_SHINGLE_SIZE, TextUnit, shingle_texts

SAMPLE_TEXTS = 2000
"""A sample need be no larger. Of a larger one, this many are read."""
_SAMPLE_BYTES = 2_000_000
_LEAST_END_BYTES = 1000
_BATCH_BYTES = 512 * 1024  # small enough for the processor's cache

_NO_SYMBOL = (string.ascii_letters + string.digits + string.whitespace + '.,?"').encode()


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Counts that add up over samples and batches. What a setting already deals with is not counted."""

    texts: int = 0
    with_markup: int = 0
    with_quotes: int = 0
    with_vowel_marks: int = 0
    with_mixed_letter_forms: int = 0
    with_footer: int = 0
    with_footer_to_learn: int = 0
    """Those with a footer that also have enough text of their own for `find_boilerplate`."""
    footer: str = ""
    other_numbers: int = 0
    """Duplicates that `same_numbers` would keep apart from their keeper."""
    other_symbols: int = 0
    """Duplicates that have their keeper's words, and other symbols."""

    def __add__(self, other: "Evidence") -> "Evidence":
        names = [field.name for field in fields(self) if field.name != "footer"]
        counts = {name: getattr(self, name) + getattr(other, name) for name in names}
        return Evidence(footer=self.footer or other.footer, **counts)


def evidence_in_texts(settings: CollectionSettings, contents: Sequence[bytes]) -> Evidence:
    """Look for markup, quoted replies, optional marks and a common footer in a sample of the documents."""
    step = max(1, -(-len(contents) // SAMPLE_TEXTS))
    texts = _texts_of(settings, contents[::step])
    if not texts:
        return Evidence()
    end_bytes = max(_LEAST_END_BYTES, _SAMPLE_BYTES // len(texts) // 2)
    texts = [_ends_of(text, end_bytes) for text in texts]
    options = text_options(settings.ignore, symbols=False)._replace(ignore_spaces=False)

    footer = None if settings.fields or settings.boilerplate_text else find_footer(texts, options)
    return Evidence(
        texts=len(texts),
        with_markup=0 if options.ignore_markup else count_with_markup(texts),
        with_quotes=0 if options.ignore_quotes else count_with_quotes(texts),
        with_vowel_marks=0 if options.ignore_accents else count_vowelled(texts),
        with_mixed_letter_forms=0 if options.ignore_accents else count_mixed_letter_forms(texts),
        with_footer=footer.holders if footer else 0,
        with_footer_to_learn=footer.holders_to_learn_from if footer else 0,
        footer=footer.text if footer else "",
    )


def evidence_in_pairs(settings: CollectionSettings, keepers: Sequence[bytes], duplicates: Sequence[bytes]) -> Evidence:
    """Count the duplicates that differ from their keeper in numbers, or only in symbols. Both are given as contents."""
    options = text_options(settings.ignore, symbols=settings.symbols)
    keepers, duplicates = _texts_of(settings, keepers), _texts_of(settings, duplicates)
    is_unequal = list(map(operator.ne, keepers, duplicates))
    keepers, duplicates = list(compress(keepers, is_unequal)), list(compress(duplicates, is_unequal))
    byte_count = sum(map(len, keepers)) + sum(map(len, duplicates))
    batch_size = max(1, _BATCH_BYTES * len(keepers) // max(1, byte_count))
    other_numbers = other_symbols = 0
    for start in range(0, len(keepers), batch_size):
        a, b = keepers[start : start + batch_size], duplicates[start : start + batch_size]
        if options.cleans:
            numbers_may_differ = words_may_agree = np.ones(len(a), np.bool_)
        else:
            numbers_may_differ, words_may_agree = screen_pairs(a, b)
        if not settings.same_numbers:
            other_numbers += _count_other_numbers(_chosen(a, b, numbers_may_differ), options)
        if not settings.symbols:
            other_symbols += _count_other_symbols(_chosen(a, b, words_may_agree), options)
    return Evidence(other_numbers=other_numbers, other_symbols=other_symbols)


def _chosen(a: Sequence[bytes], b: Sequence[bytes], is_chosen: Flags) -> list[tuple[bytes, bytes]]:
    return [(a[index], b[index]) for index in np.flatnonzero(is_chosen).tolist()]


def _texts_of(settings: CollectionSettings, contents: Sequence[bytes]) -> Sequence[bytes]:
    """Return the text that is compared of each document, or nothing if the measure compares none."""
    if settings.fields:
        measure = measure_for(settings)
        assert isinstance(measure, FieldsMeasure)
        return [measure.text_of(content) for content in contents]
    return contents if settings.shingle.unit in ("word", "char") else []


def _ends_of(text: bytes, end_bytes: int) -> bytes:
    """Cut the middle out of a long text."""
    if len(text) <= 2 * end_bytes:
        return text
    return (text[:end_bytes] + b"\n" + text[-end_bytes:]).decode(errors="ignore").encode()


def _count_other_numbers(pairs: Sequence[tuple[bytes, bytes]], options: TextOptions) -> int:
    if not pairs:
        return 0
    numbers = hash_numbers([text for pair in pairs for text in pair], options)
    running_sums = np.concatenate((np.zeros(1, np.uint64), np.cumsum(numbers.values)))
    sums = np.diff(running_sums[numbers.bounds])
    unequal = np.flatnonzero(np.repeat(sums[::2] != sums[1::2], 2))
    if len(unequal) == 0:
        return 0
    facts = gather_facts(len(unequal), [(NUMBERS_RULE, numbers.take(unequal))])
    keepers = np.arange(0, len(unequal), 2)
    return int(np.count_nonzero(~agreeing(facts, facts, keepers, keepers + 1)))


def _count_other_symbols(pairs: Sequence[tuple[bytes, bytes]], options: TextOptions) -> int:
    pairs = [(a, b) for a, b in pairs if a.translate(None, _NO_SYMBOL) != b.translate(None, _NO_SYMBOL)]
    if not pairs:
        return 0
    pairs = [pair for pair, is_same in zip(pairs, _have_same_words(pairs, options), strict=True) if is_same]
    if not pairs:
        return 0
    return int(np.count_nonzero(~_have_same_words(pairs, options._replace(symbols=True))))


def _have_same_words(pairs: Sequence[tuple[bytes, bytes]], options: TextOptions) -> Flags:
    unit: TextUnit = "char" if options.ignore_spaces else "word"
    digests = shingle_texts([text for pair in pairs for text in pair], unit, MAX_SHINGLE_SIZE, options).digests
    is_same: Flags = digests[::2] == digests[1::2]
    return is_same
