"""Compute the MinHash signatures of texts, for programs that keep an index of their own."""

from collections.abc import Collection, Sequence

from neardup.kernels.arrays import U32
from neardup.keywords import measure_from_keywords
from neardup.settings.names import Ignored, Preset
from neardup.sketches.minhash import minhash
from neardup.text.shingles import TextUnit
from neardup.text.words import encode


def signatures(
    texts: Sequence[str],
    unit: TextUnit | None = None,
    size: int | None = None,
    hashes: int = 128,
    *,
    preset: Preset | None = None,
    ignore: Collection[Ignored] | None = None,
    symbols: bool | None = None,
    boilerplate_text: Collection[str] | None = None,
) -> U32:
    """Compute a MinHash signature for each text, as the rows of an array. A blank text has every value at its maximum.

    The other arguments are those of `compare_texts`.

    >>> first, second = signatures(["To be, or not to be", "to be or not to be!"])
    >>> float((first == second).mean())
    1.0
    """
    measure = measure_from_keywords(
        unit, size, preset, ignore=ignore, symbols=symbols, boilerplate_text=boilerplate_text
    )
    return minhash(measure.features([encode(text) for text in texts]), hashes)
