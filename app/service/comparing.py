"""Compare two texts. No collection is involved."""

from typing import Any

from pydantic import Field

from app.offload import offload
from app.service.context import Context
from app.service.drafts import checked_size
from app.service.requests import Request
from app.service.resolving import DEFAULT_SIZES, ShingleRequest
from pipeline.compare import compare_texts
from pipeline.errors import InputError
from pipeline.text.words import encode


class Pair(Request):
    a: str
    b: str
    shingle: ShingleRequest = Field(default=ShingleRequest(unit="word"), description="For the three scores.")


async def compare(context: Context, pair: Pair) -> dict[str, Any]:
    unit = pair.shingle.unit
    if unit not in ("word", "char"):
        raise InputError("wrong_unit", f"Texts are compared by the unit 'word' or 'char', not {unit!r}.")

    def work() -> dict[str, Any]:
        for text in (pair.a, pair.b):
            checked_size(encode(text), context.settings)
        found = compare_texts(pair.a, pair.b, unit, pair.shingle.size or DEFAULT_SIZES[unit])
        return {**found._asdict(), "passages": [passage._asdict() for passage in found.passages]}

    return await offload(16 * (len(pair.a) + len(pair.b)), work)
