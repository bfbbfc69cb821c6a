"""Count what advice rests on, in a sample of texts and in the pairs of a keeper and its duplicate.

This runs in every `dedupe`. A look at the bytes comes first, so that a run loads only the kernels that it needs.
"""

import dataclasses
import operator
import string
from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from neardup.explain.clutter import count_with_markup, count_with_quotes
from neardup.explain.footers import find_footer
from neardup.explain.screening import screen_pairs
from neardup.explain.sparse import count_sparse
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


_Pairs = dict[int, tuple[bytes, bytes]]
"""Pairs of texts, each under its place among all pairs."""


@dataclasses.dataclass(frozen=True, kw_only=True)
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
    record_pairs: int = 0
    """All the duplicates, if there are `fields`."""
    sparse: int = 0
    """Duplicates that share under half the weight of `fields` with their keeper."""
    unshared_fields: Counter[str] = dataclasses.field(default_factory=Counter)
    """How many of those do not share each field."""
    held_fields: Counter[str] = dataclasses.field(default_factory=Counter)
    """How many of the texts have each field."""

    def __add__(self, other: "Evidence") -> "Evidence":
        names = [field.name for field in dataclasses.fields(self) if field.name != "footer"]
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
        held_fields=_count_held_fields(settings, contents[::step]),
    )


def evidence_in_pairs(settings: CollectionSettings, keepers: Sequence[bytes], duplicates: Sequence[bytes]) -> Evidence:
    """Count the duplicates that differ from their keeper in numbers or only in symbols, or share few fields with it.

    Both are given as contents.
    """
    if settings.fields:
        return _evidence_in_records(settings, keepers, duplicates)
    other_numbers, other_symbols = _find_differing(
        settings, _texts_of(settings, keepers), _texts_of(settings, duplicates)
    )
    return Evidence(other_numbers=len(other_numbers), other_symbols=len(other_symbols))


def _evidence_in_records(
    settings: CollectionSettings, keepers: Sequence[bytes], duplicates: Sequence[bytes]
) -> Evidence:
    """Look field by field at those that both have, but not at pages, which every database writes in its own way."""
    measure = _fields_measure(settings)
    owners, a_texts, b_texts = [], [], []
    for index, (keeper, duplicate) in enumerate(zip(keepers, duplicates, strict=True)):
        for field, a, b in measure.shared_texts(keeper, duplicate):
            if a != b and not field.is_page_range:
                owners.append(index)
                a_texts.append(a.encode())
                b_texts.append(b.encode())
    other_numbers, other_symbols = _find_differing(settings, a_texts, b_texts)
    # A duplicate differs only in symbols if each field that differs at all does.
    unequal_fields = Counter(owners)
    with_symbols = Counter(owners[place] for place in other_symbols)
    sparse, unshared = count_sparse(measure, keepers, duplicates)
    return Evidence(
        other_numbers=len({owners[place] for place in other_numbers}),
        other_symbols=sum(count == unequal_fields[owner] for owner, count in with_symbols.items()),
        record_pairs=len(duplicates),
        sparse=sparse,
        unshared_fields=unshared,
    )


def _find_differing(
    settings: CollectionSettings, a: Sequence[bytes], b: Sequence[bytes]
) -> tuple[list[int], list[int]]:
    """Return the places of the pairs of texts that differ in numbers, and of those that differ only in symbols."""
    other_numbers: list[int] = []
    other_symbols: list[int] = []
    if settings.preset == "noisy":  # OCR misreads digits and makes up symbols, so true duplicates differ in both
        return other_numbers, other_symbols
    options = text_options(settings.ignore, symbols=settings.symbols)
    unequal = list(compress(range(len(a)), map(operator.ne, a, b)))
    byte_count = sum(len(a[place]) + len(b[place]) for place in unequal)
    batch_size = max(1, _BATCH_BYTES * len(unequal) // max(1, byte_count))
    for start in range(0, len(unequal), batch_size):
        batch = {place: (a[place], b[place]) for place in unequal[start : start + batch_size]}
        if options.cleans:
            numbers_may_differ = words_may_agree = np.ones(len(batch), np.bool_)
        else:
            numbers_may_differ, words_may_agree = screen_pairs(*zip(*batch.values(), strict=True))
        if not settings.same_numbers:
            other_numbers += _with_other_numbers(_chosen(batch, numbers_may_differ), options)
        if not settings.symbols:
            other_symbols += _with_other_symbols(_chosen(batch, words_may_agree), options)
    return other_numbers, other_symbols


def _chosen(pairs: _Pairs, is_chosen: Flags) -> _Pairs:
    return dict(compress(pairs.items(), is_chosen.tolist()))


def _fields_measure(settings: CollectionSettings) -> FieldsMeasure:
    measure = measure_for(settings)
    assert isinstance(measure, FieldsMeasure)
    return measure


def _count_held_fields(settings: CollectionSettings, contents: Sequence[bytes]) -> Counter[str]:
    if not settings.fields:
        return Counter()
    measure = _fields_measure(settings)
    return Counter(name for content in contents for name in measure.field_texts(content))


def _texts_of(settings: CollectionSettings, contents: Sequence[bytes]) -> Sequence[bytes]:
    """Return the text that is compared of each document, or nothing if the measure compares none."""
    if settings.fields:
        return list(map(_fields_measure(settings).text_of, contents))
    return contents if settings.shingle.unit in ("word", "char") else []


def _ends_of(text: bytes, end_bytes: int) -> bytes:
    """Cut the middle out of a long text."""
    if len(text) <= 2 * end_bytes:
        return text
    return (text[:end_bytes] + b"\n" + text[-end_bytes:]).decode(errors="ignore").encode()


def _with_other_numbers(pairs: _Pairs, options: TextOptions) -> list[int]:
    if not pairs:
        return []
    numbers = hash_numbers([text for pair in pairs.values() for text in pair], options)
    running_sums = np.concatenate((np.zeros(1, np.uint64), np.cumsum(numbers.values)))
    sums = np.diff(running_sums[numbers.bounds])
    is_unequal = sums[::2] != sums[1::2]
    unequal = np.flatnonzero(np.repeat(is_unequal, 2))
    if len(unequal) == 0:
        return []
    facts = gather_facts(len(unequal), [(NUMBERS_RULE, numbers.take(unequal))])
    keepers = np.arange(0, len(unequal), 2)
    return list(_chosen(_chosen(pairs, is_unequal), ~agreeing(facts, facts, keepers, keepers + 1)))


def _with_other_symbols(pairs: _Pairs, options: TextOptions) -> list[int]:
    pairs = {
        place: (a, b)
        for place, (a, b) in pairs.items()
        if a.translate(None, _NO_SYMBOL) != b.translate(None, _NO_SYMBOL)
    }
    if pairs:
        pairs = _chosen(pairs, _have_same_words(pairs, options))
    if pairs:
        pairs = _chosen(pairs, ~_have_same_words(pairs, options._replace(symbols=True)))
    return list(pairs)


def _have_same_words(pairs: _Pairs, options: TextOptions) -> Flags:
    unit: TextUnit = "char" if options.ignore_spaces else "word"
    texts = [text for pair in pairs.values() for text in pair]
    digests = shingle_texts(texts, unit, MAX_SHINGLE_SIZE, options).digests
    is_same: Flags = digests[::2] == digests[1::2]
    return is_same
