"""Compare two texts. No collection is involved."""

from typing import Any

from pydantic import Field

from neardup.compare import compare_in_steps
from neardup.documents import check_content_size
from neardup.errors import InputError
from neardup.settings.models import ShingleRequest
from neardup.settings.resolve import DEFAULT_SIZES
from neardup.settings.strict import StrictModel
from neardup.text.sizes import TextSize
from neardup.text.words import encode
from neardup_app.memory import budget
from neardup_app.service.context import Context
from neardup_app.service.search import needs
from neardup_app.threads import Workload, in_lane, need_memory, stop_if_abandoned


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

    def measure(text: str) -> TextSize:
        content = encode(text)
        check_content_size(content, context.limits)
        return TextSize.of(content)

    def check_and_compare() -> dict[str, Any]:
        a_size, b_size = measure(pair.a), measure(pair.b)
        need = max(needs.to_shingle(unit, [a_size, b_size]), needs.to_align(a_size, b_size))
        budget.check(need)
        need_memory(need)
        found = compare_in_steps(pair.a, pair.b, unit, pair.shingle.size or DEFAULT_SIZES[unit], stop_if_abandoned)
        return {**found._asdict(), "passages": [passage._asdict() for passage in found.passages]}

    return await in_lane(Workload(text_bytes=len(pair.a) + len(pair.b)), check_and_compare)
