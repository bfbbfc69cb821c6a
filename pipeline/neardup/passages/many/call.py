"""`compare_all`: check the arguments of the library's function, and compare the texts as one set."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, overload

from neardup.errors import InputError
from neardup.keywords import measure_from_keywords
from neardup.passages.many.comparing import Criteria, compare_sets
from neardup.passages.many.results import Name, Overlaps
from neardup.settings.names import Ignored, Preset
from neardup.text.words import encode


@overload
def compare_all(
    texts: Mapping[Name, str],
    *,
    min_share: float = ...,
    keep_common: bool = ...,
    preset: Preset | None = ...,
    ignore: Collection[Ignored] | None = ...,
    symbols: bool | None = ...,
    boilerplate_text: Collection[str] | None = ...,
) -> Overlaps[Name]: ...


@overload
def compare_all(
    texts: Sequence[str] | Iterator[str],
    *,
    min_share: float = ...,
    keep_common: bool = ...,
    preset: Preset | None = ...,
    ignore: Collection[Ignored] | None = ...,
    symbols: bool | None = ...,
    boilerplate_text: Collection[str] | None = ...,
) -> Overlaps[int]: ...


def compare_all(
    texts: Mapping[Any, str] | Iterable[str],
    *,
    min_share: float = 0,
    keep_common: bool = False,
    preset: Preset | None = None,
    ignore: Collection[Ignored] | None = None,
    symbols: bool | None = None,
    boilerplate_text: Collection[str] | None = None,
) -> Overlaps[Any]:
    """Find the pairs of texts that share passages, those with the largest share first.

    A text is named by its key in a mapping, and otherwise by its index. A pair is listed if the share of either side
    reaches `min_share`. Text that most of them hold is ignored, unless `keep_common` is set. The other keywords are
    the settings of a collection.

    >>> ferry = "The ferry leaves the north quay at dawn, and returns shortly before midnight."
    >>> (pair,) = compare_all({"ann": ferry, "bo": "Nothing of the kind.", "cy": f"As I recall: {ferry}"}).pairs
    >>> pair.a, pair.b, pair.a_in_b, pair.b_in_a
    ('ann', 'cy', 1.0, 0.8125)
    """
    if isinstance(min_share, bool) or not isinstance(min_share, Real | float) or not 0 <= min_share <= 1:
        raise InputError("invalid_settings", f"`min_share` is a number from 0 to 1, not {min_share!r:.40}.")
    criteria = criteria_from_keywords(min_share, keep_common, preset, ignore, symbols, boilerplate_text)
    return compare_sets([_encoded(texts)], criteria, on_progress=lambda share: None)


def criteria_from_keywords(
    min_share: float,
    keep_common: bool,
    preset: Preset | None,
    ignore: Collection[Ignored] | None,
    symbols: bool | None,
    boilerplate_text: Collection[str] | None,
) -> Criteria:
    """Return the criteria, or raise `InputError` for a setting that a collection would refuse."""
    if isinstance(boilerplate_text, Iterator):
        boilerplate_text = list(boilerplate_text)  # it is read twice
    measure = measure_from_keywords(
        None, None, preset, ignore=ignore, symbols=symbols, boilerplate_text=boilerplate_text
    )
    return Criteria(
        options=measure.options,
        boilerplate_text=() if boilerplate_text is None else tuple(boilerplate_text),
        min_share=min_share,
        keep_common=keep_common,
    )


def _encoded(texts: Mapping[Any, str] | Iterable[str]) -> dict[Any, bytes]:
    # Iterating over a table would give the names of its columns, which are strings too.
    if isinstance(texts, str | bytes) or not isinstance(texts, Iterable) or hasattr(texts, "columns"):
        detail = f"`texts` is a list of strings, or a mapping from names to strings, not {type(texts).__name__}."
        raise InputError("invalid_request", detail)
    encoded = {}
    for name, text in texts.items() if isinstance(texts, Mapping) else enumerate(texts):
        if not isinstance(text, str):
            raise InputError("invalid_request", f"The text {name!r:.100} is {type(text).__name__}, not a string.")
        try:
            encoded[name] = encode(text)
        except InputError as error:
            raise InputError(error.code, f"{name!r:.100}: {error.detail}") from None
    return encoded
