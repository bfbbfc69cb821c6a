"""Build the measure and the rules that some settings describe."""

from collections.abc import Collection
from typing import assert_never

import numpy as np

from neardup.measures.fields import Field, FieldsMeasure
from neardup.measures.protocol import Measure
from neardup.measures.signature import SignatureMeasure
from neardup.measures.text import TextMeasure
from neardup.measures.tokens import TokenMeasure
from neardup.rules.rules import Rules
from neardup.settings.models import CollectionSettings
from neardup.settings.names import Ignored
from neardup.text.boilerplate import Boilerplate
from neardup.text.options import TextOptions
from neardup.text.shingles import TextUnit, shingle_texts
from neardup.text.words import encode


def measure_for(settings: CollectionSettings, learnt: Boilerplate | None = None) -> Measure:
    """Return the measure. It ignores the shingles of `boilerplate_text`, and those `learnt` from the documents."""
    if settings.fields:
        fields = tuple(_field(settings, name) for name in sorted(settings.fields))
        return FieldsMeasure(fields=fields, hashes=settings.hashes)
    unit = settings.shingle.unit
    match unit:
        case "word" | "char":
            return _text_measure(settings, unit, settings.shingle.size, learnt)
        case "token":
            return TokenMeasure(hashes=settings.hashes, boilerplate=learnt)
        case "signature":
            assert settings.signature is not None
            scheme, seed = settings.signature.scheme, settings.signature.seed
            return SignatureMeasure(scheme=scheme, seed=seed, hashes=settings.hashes)
        case _:
            assert_never(unit)


def rules_for(settings: CollectionSettings, measure: Measure) -> Rules:
    return Rules(
        scope=settings.scope,
        must_agree=tuple(settings.must_agree),
        same_numbers=settings.same_numbers,
        options=text_options(settings.ignore, symbols=settings.symbols),
        split_fields=measure.compared_parts if isinstance(measure, FieldsMeasure) else None,
    )


def text_options(ignore: Collection[Ignored], *, symbols: bool) -> TextOptions:
    return TextOptions(
        ignore_accents="accents" in ignore,
        ignore_markup="markup" in ignore,
        ignore_urls="urls" in ignore,
        ignore_quotes="quotes" in ignore,
        ignore_spaces="spaces" in ignore,
        symbols=symbols,
    )


def _field(settings: CollectionSettings, name: str) -> Field:
    field = settings.fields[name]
    unit, size = field.shingle.unit, field.shingle.size
    if unit == "page":
        return Field(name, field.weight, field.required, _text_measure(settings, "word", 1), is_page_range=True)
    return Field(name, field.weight, field.required, _text_measure(settings, unit, size))


def _text_measure(
    settings: CollectionSettings, unit: TextUnit, size: int | None, learnt: Boilerplate | None = None
) -> TextMeasure:
    assert size is not None
    options = text_options(settings.ignore, symbols=settings.symbols)
    boilerplate = learnt
    if settings.boilerplate_text:
        given = shingle_texts([encode(text) for text in settings.boilerplate_text], unit, size, options).sets.values
        boilerplate = Boilerplate(np.union1d(given, learnt.shingles) if learnt else np.unique(given))
    return TextMeasure(unit=unit, size=size, hashes=settings.hashes, options=options, boilerplate=boilerplate)
