"""Compare two texts. No collection is involved."""

from typing import Any

from pydantic import Field

from neardup.compare import compare_texts
from neardup.documents import check_content_size
from neardup.errors import InputError
from neardup.settings.models import ShingleRequest
from neardup.settings.resolve import DEFAULT_SIZES
from neardup.settings.strict import StrictModel
from neardup.text.words import encode
from neardup_app.service.context import Context
from neardup_app.threads import in_thread


class Pair(StrictModel):
    a: str
    b: str
    shingle: ShingleRequest = Field(
        default=ShingleRequest(unit="word"), description="The shingles that similarity and containment are counted in."
    )


async def compare(context: Context, pair: Pair) -> dict[str, Any]:
    unit = pair.shingle.unit
    if unit not in ("word", "char"):
        raise InputError("wrong_unit", f"Texts are compared by the unit 'word' or 'char', not {unit!r}.")

    def check_and_compare() -> dict[str, Any]:
        for text in (pair.a, pair.b):
            check_content_size(encode(text), context.limits)
        found = compare_texts(pair.a, pair.b, unit, pair.shingle.size or DEFAULT_SIZES[unit])
        return {**found._asdict(), "passages": [passage._asdict() for passage in found.passages]}

    return await in_thread(check_and_compare)
