"""Find Arabic and Hebrew that is spelt in two ways: with and without vowel marks, or in two forms of one letter.

Accents in other scripts give no cause for advice, since careful writers always put them in.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import Ints, Ragged, join_bytes
from neardup.measures.jaccard import shared_counts
from neardup.text.shingles import shingle_texts

_LETTERS = ((0x05D0, 0x05EA), (0x0621, 0x064A), (0x0671, 0x06D3))
# Hebrew's patah, qamats and dagesh are not among these, because they are part of Yiddish spelling.
_VOWEL_MARKS = ((0x05B0, 0x05B6), (0x05B9, 0x05BB), (0x064B, 0x0652))
_FIRST_BYTES = (b"\xd7", b"\xd9")  # one of them starts most letters of these scripts, in UTF-8
_MARKS_PER_LETTER = 0.15  # plain Arabic has a mark here and there
_LEAST_MARKS = 3

_PERSIAN_FORM_OF = {
    "\N{ARABIC LETTER YEH}".encode(): "\N{ARABIC LETTER FARSI YEH}".encode(),
    "\N{ARABIC LETTER KAF}".encode(): "\N{ARABIC LETTER KEHEH}".encode(),
}
_LEAST_RESPELT_SHINGLES = 2


def count_vowelled(texts: Sequence[bytes]) -> int:
    """Count the texts whose Arabic or Hebrew is written with its vowel marks."""
    texts = [text for text in texts if any(byte in text for byte in _FIRST_BYTES)]
    if not texts:
        return 0
    marks = _count_in_ranges(texts, _VOWEL_MARKS)
    letters = _count_in_ranges(texts, _LETTERS)
    return int(np.count_nonzero(marks >= np.maximum(_LEAST_MARKS, _MARKS_PER_LETTER * letters)))


def count_mixed_letter_forms(texts: Sequence[bytes]) -> int:
    """Count the texts that have phrases in Arabic letter forms which another text has in Persian ones.

    It is not enough that both forms occur: Pashto needs both, and so does a corpus of Arabic and of Persian.
    """
    texts = [text for text in texts if b"\xd9" in text]
    arabic = [text for text in texts if any(form in text for form in _PERSIAN_FORM_OF)]
    persian = [text for text in texts if any(form in text for form in _PERSIAN_FORM_OF.values())]
    if not arabic or not persian:
        return 0
    respelt = arabic
    for arabic_form, persian_form in _PERSIAN_FORM_OF.items():
        respelt = [text.replace(arabic_form, persian_form) for text in respelt]
    as_sent, as_respelt = shingle_texts(arabic).sets, shingle_texts(respelt).sets
    rows = np.arange(len(arabic))
    is_elsewhere = np.isin(as_respelt.values, shingle_texts(persian).sets.values)
    elsewhere = Ragged(as_respelt.values[is_elsewhere], np.append(0, np.cumsum(is_elsewhere))[as_respelt.bounds])
    gained = elsewhere.sizes() - shared_counts(as_sent, elsewhere, rows, rows)
    return int(np.count_nonzero(gained >= np.clip(as_sent.sizes(), 1, _LEAST_RESPELT_SHINGLES)))


def _count_in_ranges(texts: Sequence[bytes], ranges: Sequence[tuple[int, int]]) -> Ints:
    """Count in each text, none of which is empty, the characters of some ranges that take two bytes of UTF-8."""
    data, bounds = join_bytes(texts)
    byte_pairs = (data[:-1].astype(np.uint16) << 8) | data[1:]
    is_inside = np.zeros(len(byte_pairs), np.bool_)
    for ends in ranges:
        first, last = (int.from_bytes(chr(point).encode()) for point in ends)
        is_inside |= (byte_pairs >= first) & (byte_pairs <= last)
    counts: Ints = np.add.reduceat(is_inside, bounds[:-1], dtype=np.int64)
    return counts
