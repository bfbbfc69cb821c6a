"""Apply the options that rewrite a text before it is normalised: markup, urls and quotes, and then accents."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U8, Ragged, join_bytes
from neardup.text.accents import drop_accents, drop_accents_with_origins
from neardup.text.cleaning import clean_texts, clean_with_origins
from neardup.text.code_points import Points
from neardup.text.normalise import END, START
from neardup.text.options import TextOptions


def prepare_texts(texts: Sequence[bytes], options: TextOptions) -> Ragged[np.uint8]:
    """Lay texts of valid UTF-8 end to end, without what the options ignore. The values are read-only."""
    joined = join_bytes(texts)
    if options.cleans:
        joined = clean_texts(joined, options)
    return drop_accents(joined) if options.ignore_accents else joined


def prepare_with_origins(text: bytes, options: TextOptions) -> tuple[U8, list[Points]]:
    """Prepare one text. Also return, for each step that rewrote it, where that step's code points came from."""
    steps = []
    if options.cleans:
        text, origins = clean_with_origins(text, options)
        steps.append(origins)
    data = np.frombuffer(text, np.uint8)
    if options.ignore_accents and not text.isascii():
        data, origins = drop_accents_with_origins(data)
        steps.append(origins)
    return data, steps


def trace_back(spans: Points, steps: Sequence[Points]) -> None:
    """Turn spans of a prepared text, of shape (spans, 2) and none empty, into spans of the text as it was given."""
    for origins in reversed(steps):
        spans[:, START] = origins[spans[:, START], START]
        spans[:, END] = origins[spans[:, END] - 1, END]
