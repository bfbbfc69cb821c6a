"""Ask one query of several collections, and merge their answers."""

from typing import Any

import orjson
from pydantic import Field

from neardup.errors import InputError
from neardup_app.errors import REFUSALS
from neardup_app.service.context import Context
from neardup_app.service.requests import Many, OptionalId
from neardup_app.service.search import querying
from neardup_app.threads import Workload, gather_all, run_stage

MAX_COLLECTIONS = 32


class QueryAcross(querying.Query):
    """Give `collections`, and one of `text`, `tokens` and `signature`. With `fields`, `metadata` alone will do."""

    collections: Many[str] = Field(description=f"The names of 1 to {MAX_COLLECTIONS} collections.")
    id: OptionalId = Field(default=None, description="It is refused, because an id belongs to one collection.")


def names_in(query: QueryAcross) -> list[str]:
    """Return the collections that a query names, each once, or refuse too few or too many."""
    names = list(dict.fromkeys(query.collections))
    if not names:
        raise InputError("invalid_request", "Name at least one collection in `collections`.")
    if len(names) > MAX_COLLECTIONS:
        raise InputError(
            "too_large", f"The query names {len(names):,} collections, and the limit is {MAX_COLLECTIONS}."
        )
    return names


async def query_across(context: Context, query: QueryAcross) -> dict[str, Any]:
    """Return the merged answer. If any collection fails, raise the error of the first that does."""
    if query.id is not None:
        detail = "An `id` belongs to one collection, so a query over several takes none."
        raise InputError("invalid_request", f"{detail} Read the document, and send its content.")
    answers = await gather_all(_ask(context, name, query) for name in names_in(query))

    matches = [match for answer in answers for match in answer["matches"]]
    matches.sort(key=lambda match: -match["similarity"])  # which is stable, so ties keep the order of the collections
    del matches[query.limit :]
    if len(answers) > 1:  # each answer is within the limit by itself
        await _check_size(matches, context.config.max_reply_bytes)
    merged = {
        "matches": matches,
        "truncated": any(answer["truncated"] for answer in answers),
        "expected_recall": min(answer["expected_recall"] for answer in answers),
    }
    if warnings := _distinct_warnings(answers):
        merged["warnings"] = warnings
    return merged


async def _ask(context: Context, name: str, query: QueryAcross) -> dict[str, Any]:
    try:
        (answer,) = await querying.query(context, name, [query])
    except REFUSALS as error:
        if error.code == "collection_not_found":
            raise
        raise type(error)(error.code, f"In the collection {name[:130]!r}: {error.detail}") from None
    answer["matches"] = [{"collection": name, **match} for match in answer["matches"]]
    return answer


async def _check_size(matches: list[dict[str, Any]], most_bytes: int) -> None:
    workload = Workload(text_bytes=sum(len(match.get("text") or "") for match in matches), documents=len(matches))
    if await run_stage(workload, lambda: sum(len(orjson.dumps(match)) for match in matches)) > most_bytes:
        detail = f"The matches would pass the limit of {most_bytes:,} bytes for a reply."
        raise InputError("too_large", f"{detail} Lower the `limit`, or `include` less.")


def _distinct_warnings(answers: list[dict[str, Any]]) -> list[dict[str, str]]:
    by_content = {(each["code"], each["detail"]): each for answer in answers for each in answer.get("warnings", ())}
    return list(by_content.values())
