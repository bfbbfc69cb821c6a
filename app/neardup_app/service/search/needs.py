"""Estimate the memory that work on some contents takes, and reserve it for the current stage.

Memory follows the characters and words of a text once it is normalised, and not its bytes. The figures are rounded up
from measured peaks; `python -m benchmarks memory` shows what whole requests take.
"""

from collections.abc import Iterable, Sequence

from neardup.lsh.banding import Signed
from neardup.measures.fields import FieldsMeasure
from neardup.measures.protocol import Features
from neardup.settings.building import text_options
from neardup.text.options import PLAIN, TextOptions
from neardup.text.sizes import TextSize
from neardup_app.memory import UNCOUNTED_BYTES, budget
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, workload_of
from neardup_app.threads import Workload, need_memory

_FEW_BYTES = 32 * 1024
"""No content this short needs more than `UNCOUNTED_BYTES`, so it is spared the estimate."""
MANY_FEATURE_BYTES = 1 << 20
_HASH_BYTES = 8
_POINT_BYTES = 4
_LEAST_BYTES_PER_TOKEN = 3
_PARSED_BYTES_PER_BYTE = 6  # as a string of up to four bytes a character, encoded again, and joined
_PACKING_BYTES_PER_SHINGLE = 8
_FINGERPRINTING_BYTES_PER_WORD = 60
_LOCATING_BYTES_PER_WORD = 145
_ALIGNING_BYTES_PER_WORD = 82
_ALIGNING_BYTES_PER_CHARACTER = 8


def reserve_to_sign(collection: Collection, contents: Sequence[bytes]) -> None:
    """Reserve for signing the contents of queries, and refuse them if they could never fit."""
    if size := to_sign(collection, contents):
        budget.check(size)
        need_memory(size)


def stored_features(collection: Collection, records: Sequence[StoredRecord], queries: Signed | None = None) -> Features:
    """Compute the features of stored records, with the memory to score `queries` against them.

    They are never refused, because a document that was accepted under other limits must still be found.
    """
    contents = collection.layout.contents(records)
    size = to_sign(collection, contents)
    if queries is not None and queries.features is not None and bytes_of(queries) > MANY_FEATURE_BYTES:
        size += _table_bytes(int(queries.features.sizes().max()))
    if size:
        need_memory(size)
    return collection.measure.features(contents)


def verifying(records: Sequence[StoredRecord], queries: Signed) -> Workload:
    """Describe the work of verifying some records, which long queries make large however short the records are."""
    workload = workload_of(records)
    query_bytes = bytes_of(queries)
    if query_bytes > MANY_FEATURE_BYTES:
        return workload._replace(text_bytes=workload.text_bytes + query_bytes)
    return workload


def sign_stored(collection: Collection, records: Sequence[StoredRecord]) -> Signed:
    """Turn records whose bodies have been read into queries."""
    hashes = collection.layout.unpack_hashes(records)
    if not collection.layout.stores_content:
        return hashes
    return hashes._replace(features=stored_features(collection, records))


def to_sign(
    collection: Collection,
    contents: Sequence[bytes],
    *,
    with_fingerprints: bool = False,
    at_least: int = UNCOUNTED_BYTES,
) -> int:
    """Estimate the bytes that signing takes. An estimate below `at_least` may be rough, or 0."""
    total_bytes = sum(map(len, contents))
    if total_bytes <= _FEW_BYTES:
        return 0
    if isinstance(collection.measure, FieldsMeasure):
        return _to_sign_fields(collection.measure, contents, at_least)
    unit = collection.measure.unit
    longest_bytes = max(map(len, contents))
    if unit not in ("word", "char"):
        most_hashes = total_bytes // _LEAST_BYTES_PER_TOKEN
        return total_bytes + 2 * _HASH_BYTES * most_hashes + _table_bytes(longest_bytes // _LEAST_BYTES_PER_TOKEN)

    # A bound from the lengths alone spares a short text, and an import's usual batch, a pass over the text.
    options = options_of(collection)
    most, longest = TextSize.at_most(total_bytes), TextSize.at_most(longest_bytes)
    bound = _to_shingle(unit, most, longest, with_fingerprints) + _to_apply(options, most)
    if bound <= at_least or (len(contents) > 1 and not budget.is_large(bound)):
        return bound
    sizes = [TextSize.of(content, options) for content in contents]
    return total_bytes + to_shingle(unit, sizes, with_fingerprints, options)


def options_of(collection: Collection) -> TextOptions:
    return text_options(collection.settings.ignore, symbols=collection.settings.symbols)


def to_shingle(
    unit: str, sizes: Sequence[TextSize], with_fingerprints: bool = False, options: TextOptions = PLAIN
) -> int:
    longest = TextSize(*map(max, zip(*sizes, strict=True)))
    total = _total(sizes)
    return _to_shingle(unit, total, longest, with_fingerprints) + _to_apply(options, total)


def to_locate(size: TextSize, options: TextOptions = PLAIN) -> int:
    """Estimate the bytes that finding a text's words and looking up its fingerprints take."""
    return 14 * size.characters + _LOCATING_BYTES_PER_WORD * size.words + _to_trace(options, size)


def to_align(a: TextSize, b: TextSize, options: TextOptions = PLAIN) -> int:
    """Estimate the bytes that splitting two texts into words and aligning them take."""
    total = _total((a, b))
    aligning = _ALIGNING_BYTES_PER_CHARACTER * total.characters + _ALIGNING_BYTES_PER_WORD * total.words
    splitting = 4 * _POINT_BYTES * max(a.characters, b.characters) + 5 * _HASH_BYTES * total.words
    return max(aligning, splitting + _POINT_BYTES * min(a.characters, b.characters)) + _to_trace(options, total)


def bytes_of(signed: Signed) -> int:
    """Return the memory that the features of signed documents keep."""
    return 0 if signed.features is None else signed.features.values.nbytes


def _to_sign_fields(measure: FieldsMeasure, contents: Sequence[bytes], at_least: int) -> int:
    """Fields are shingled one after another. Then all their shingles are copied into one array."""
    options = measure.fields[0].measure.options
    total_bytes = sum(map(len, contents))
    size = _PARSED_BYTES_PER_BYTE * total_bytes

    most, longest = TextSize.at_most(total_bytes), TextSize.at_most(max(map(len, contents)))
    bound = size + _to_shingle("char", most, longest, False) + _to_apply(options, most)
    bound += _PACKING_BYTES_PER_SHINGLE * _units("char", most)
    if bound <= at_least or (len(contents) > 1 and not budget.is_large(bound)):
        return bound
    rows = [[TextSize.of(part, options) for part in measure.compared_parts(content)] for content in contents]
    for field, sizes in zip(measure.fields, zip(*rows, strict=True), strict=True):
        unit = field.measure.unit
        size += to_shingle(unit, sizes, options=options) + _PACKING_BYTES_PER_SHINGLE * _units(unit, _total(sizes))
    return size


def _to_shingle(unit: str, total: TextSize, longest: TextSize, with_fingerprints: bool) -> int:
    """The shingles of all the texts are kept, while the scratch arrays serve one text after another."""
    units = _units(unit, longest)
    scratch = _HASH_BYTES * units + _table_bytes(units)
    if with_fingerprints:
        scratch = max(scratch, _FINGERPRINTING_BYTES_PER_WORD * longest.words)
    return _HASH_BYTES * _units(unit, total) + _POINT_BYTES * longest.characters + scratch


def _to_apply(options: TextOptions, size: TextSize) -> int:
    """Each rewriting makes a copy of the texts, and for symbols all of them are normalised at once."""
    return _POINT_BYTES * size.characters * (options.cleans + options.ignore_accents + options.symbols)


def _to_trace(options: TextOptions, size: TextSize) -> int:
    """To split a text into words, each rewriting also keeps the span that every character came from."""
    return _to_apply(options, size) + 2 * _POINT_BYTES * size.characters * (options.cleans + options.ignore_accents)


def _units(unit: str, size: TextSize) -> int:
    return size.words if unit == "word" else size.letters + size.words  # each word with its space


def _table_bytes(count: int) -> int:
    """Return the size of a hash table, whose slots are a power of two and at least twice its members."""
    return _HASH_BYTES << (2 * count - 1).bit_length()


def _total(sizes: Iterable[TextSize]) -> TextSize:
    return TextSize(*map(sum, zip(*sizes, strict=True)))
