"""Compare two texts. No collection is involved."""

from typing import Any

from pydantic import Field

from neardup.compare import compare_texts
from neardup.errors import InputError
from neardup.text.words import encode
from neardup_app.service.collections.collection_settings import DEFAULT_SIZES, ShingleRequest
from neardup_app.service.context import Context
from neardup_app.service.requests import Request
from neardup_app.service.write.validation import checked_size
from neardup_app.threads import offload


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
            checked_size(encode(text), context.config)
        found = compare_texts(pair.a, pair.b, unit, pair.shingle.size or DEFAULT_SIZES[unit])
        return {**found._asdict(), "passages": [passage._asdict() for passage in found.passages]}

    return await offload(16 * (len(pair.a) + len(pair.b)), work)
