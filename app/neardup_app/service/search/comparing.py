"""Compare two texts. No collection is involved."""

from typing import Annotated, Any, Literal

from pydantic import Field

from neardup.compare import compare_in_steps
from neardup.documents import check_content_size
from neardup.errors import InputError
from neardup.explain.differences import text_differences
from neardup.keywords import measure_from_settings
from neardup.measures.text import TextMeasure
from neardup.settings.models import ShingleRequest
from neardup.settings.names import Ignored, Preset
from neardup.settings.presets import PRESETS
from neardup.settings.strict import StrictModel
from neardup.text.sizes import TextSize
from neardup.text.words import encode
from neardup_app import optional_kernels
from neardup_app.memory import budget
from neardup_app.service.context import Context
from neardup_app.service.search import needs
from neardup_app.threads import Workload, in_lane, need_memory, stop_if_abandoned


class Pair(StrictModel):
    """Two texts, and those settings of a collection that bear on them."""

    a: str
    b: str
    preset: Preset = "default"
    shingle: ShingleRequest | None = Field(
        default=None,
        description="The shingles that similarity and containment are counted in. By default the preset's.",
    )
    ignore: list[Ignored] | None = Field(default=None, description="What is left out of texts, beside the preset's.")
    symbols: bool | None = Field(default=None, description="Operators, signs, currencies and emoji are words too.")
    same_numbers: bool = Field(default=False, description="Adds `numbers_agree` to the reply.")
    boilerplate_text: Annotated[list[str], Field(max_length=1000)] | None = Field(
        default=None, description="Texts, such as a footer, whose shingles are ignored."
    )
    include: list[Literal["differences"]] = Field(default=[], description="What to add to the reply.")


async def compare(context: Context, pair: Pair) -> dict[str, Any]:
    if pair.shingle and pair.shingle.unit not in ("word", "char"):
        raise InputError("wrong_unit", f"Texts are compared by the unit 'word' or 'char', not {pair.shingle.unit!r}.")

    def check_and_compare() -> dict[str, Any]:
        measure = measure_from_settings(pair.model_dump(exclude={"a", "b", "include"}))
        _reserve_memory(context, pair, measure)
        found = compare_in_steps(
            pair.a, pair.b, measure, same_numbers=pair.same_numbers, between_steps=stop_if_abandoned
        )
        reply = {**found._asdict(), "passages": [passage._asdict() for passage in found.passages]}
        if pair.same_numbers:
            reply["numbers_agree"] = found.numbers_agree
        if "differences" in pair.include:
            stop_if_abandoned()
            (reply["differences"],) = text_differences([pair.a], [pair.b], measure.options, measure)
        return reply

    preset = PRESETS[pair.preset]
    has_others = bool(preset.symbols or pair.symbols or pair.same_numbers)
    await optional_kernels.load_for_options([*preset.ignore, *(pair.ignore or ())], has_others=has_others)
    if pair.include:
        await optional_kernels.load(optional_kernels.warm_up_explaining)
    text_bytes = len(pair.a) + len(pair.b) + sum(map(len, pair.boilerplate_text or ()))
    return await in_lane(Workload(text_bytes=text_bytes), check_and_compare)


def _reserve_memory(context: Context, pair: Pair, measure: TextMeasure) -> None:
    options = measure.options._replace(symbols=True) if pair.include else measure.options  # differences show symbols

    def size_of(text: str) -> TextSize:
        content = encode(text)
        check_content_size(content, context.limits)
        return TextSize.of(content, options)

    sizes = size_of(pair.a), size_of(pair.b)
    need = max(needs.to_shingle(measure.unit, sizes, options=options), needs.to_align(*sizes, options))
    budget.check(need)
    need_memory(need)
