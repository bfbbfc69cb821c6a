"""What each preset stands for. This module imports nothing heavy, so `--help` and file readers can use it."""

from typing import NamedTuple

from neardup.settings.names import FieldUnit, Ignored, Preset, Unit


class PresetField(NamedTuple):
    name: str
    weight: float
    unit: FieldUnit
    size: int | None
    required: bool = False


class PresetValues(NamedTuple):
    purpose: str
    unit: Unit
    size: int
    threshold: float
    ignore: tuple[Ignored, ...] = ()
    symbols: bool = False
    must_agree: tuple[str, ...] = ()
    fields: tuple[PresetField, ...] = ()


PRESETS: dict[Preset, PresetValues] = {
    "default": PresetValues("articles and other prose", "word", 3, 0.7),
    "short": PresetValues("titles, names and addresses", "char", 4, 0.6),
    "web": PresetValues("feeds and scraped text", "word", 3, 0.7, ignore=("accents", "markup", "urls")),
    "noisy": PresetValues("OCR and retyped text", "char", 6, 0.1, ignore=("accents", "spaces")),
    "code": PresetValues("source code, formulas and questions", "word", 4, 0.8, symbols=True),
    "citations": PresetValues(
        "exports of bibliographic databases",
        "char",
        4,
        0.75,
        ignore=("accents", "markup"),
        must_agree=("doi", "issue", "volume", "year"),
        fields=(
            PresetField("title", 2, "char", 4, required=True),
            PresetField("author", 1, "char", 3),
            PresetField("journal", 0.25, "char", 3),
            PresetField("pages", 1, "page", None),
        ),
    ),
}
