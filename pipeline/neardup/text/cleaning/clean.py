"""Run the steps that the options ask for, and keep track of where each character came from."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from neardup.kernels.arrays import U8, Flags, Ints, Ragged, join_bytes
from neardup.text.cleaning.editing import ERASED, REPLACED, close_gaps, have_words
from neardup.text.options import TextOptions

Step = Callable[[U8, Ints], None]
"""A kernel that edits each row of a ragged array in place, as `editing.py` describes."""


def clean_texts(texts: Ragged[np.uint8], options: TextOptions) -> Ragged[np.uint8]:
    """Return texts in valid UTF-8 without what the options ignore. None grows, and the values are read-only.

    A text that would be left without a word stays as it is, so that two bare links are neither blank nor the same.

    >>> texts = join_bytes([b"<b>W</b>ord &amp; x<y", b"<img src='a.png'>"])
    >>> clean_texts(texts, TextOptions(ignore_markup=True)).row_bytes()
    [b'Word & x<y', b"<img src='a.png'>"]
    """
    steps = _steps(options)
    if not steps:
        return texts
    data, bounds = texts.values.copy(), texts.bounds.copy()
    for step in steps:
        step(data, bounds)
        close_gaps(data, bounds)

    cleaned = Ragged(data[: bounds[-1]], bounds)
    has_word = have_words(data, bounds).tolist()
    if not all(has_word):
        choices = zip(has_word, cleaned.row_bytes(), texts.row_bytes(), strict=True)
        return join_bytes([new if is_usable else old for is_usable, new, old in choices])
    cleaned.values.setflags(write=False)
    return cleaned


def clean_with_origins(text: bytes, options: TextOptions) -> tuple[bytes, NDArray[np.int32]]:
    """Clean one text as `clean_texts` does, and say which code points of `text` each remaining one stands for.

    The spans have shape (code points of the cleaned text, 2), with the columns `START` and `END`.

    >>> cleaned, spans = clean_with_origins(b"<i>n&eacute;e</i>", TextOptions(ignore_markup=True))
    >>> cleaned.decode(), spans.tolist()
    ('née', [[3, 4], [4, 12], [12, 13]])
    """
    data = np.frombuffer(text, np.uint8).copy()
    # For each byte of `data`, the span of the code points that it came from.
    ends = np.cumsum(_begins_code_point(data), dtype=np.int32)
    starts = ends - 1

    steps = _steps(options)
    for step in steps:
        step(data, np.array([0, len(data)]))
        is_kept = data < REPLACED
        if not is_kept.all():
            ends = _ends_of_kept(data, ends)
            data, starts = data[is_kept], starts[is_kept]
    if steps and not have_words(data, np.array([0, len(data)]))[0]:
        return clean_with_origins(text, TextOptions())

    is_first_byte = _begins_code_point(data)
    is_last_byte = np.roll(is_first_byte, -1)
    return data.tobytes(), np.column_stack((starts[is_first_byte], ends[is_last_byte]))


def _begins_code_point(data: U8) -> Flags:
    begins: Flags = (data & 0xC0) != 0x80
    return begins


def _ends_of_kept(data: U8, ends: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return the end of each byte that a step kept. The last byte of a replacement ends where the replaced did."""
    is_present = data != ERASED
    kept_indexes = np.flatnonzero(data[is_present] != REPLACED)
    return np.maximum.reduceat(ends[is_present], kept_indexes)


@cache
def _steps(options: TextOptions) -> tuple[Step, ...]:
    """Return the steps in their order. The modules are imported late, since they build tables that few runs need."""
    steps: list[Step] = []
    if options.ignore_quotes:
        from neardup.text.cleaning.html_quotes import erase_html_quotes

        steps.append(erase_html_quotes)
    if options.ignore_markup:
        from neardup.text.cleaning.entities import decode_entities
        from neardup.text.cleaning.tags import erase_tags

        # Feeds escape their HTML, so decoding can bring more tags to light.
        steps += [erase_tags, decode_entities, erase_tags]
    if options.ignore_quotes:
        from neardup.text.cleaning.quotes import erase_quotes

        # By now, block tags have become line ends and `&gt;` has become `>`.
        steps.append(erase_quotes)
    if options.ignore_markup:
        from neardup.text.cleaning.emphasis import erase_emphasis
        from neardup.text.cleaning.latex import decode_latex
        from neardup.text.cleaning.links import erase_link_targets

        steps += [erase_link_targets, decode_latex, erase_emphasis]
    if options.ignore_urls:
        from neardup.text.cleaning.urls import erase_urls

        steps.append(erase_urls)
    return tuple(steps)
