"""Create, describe, list and delete collections."""

import re
from datetime import UTC, datetime
from typing import Any

from neardup.errors import InputError
from neardup_app.errors import Problem
from neardup_app.service.collections.collection_settings import MAX_SHARDS, SettingsRequest, resolve
from neardup_app.service.context import Context, now_ms
from neardup_app.store.collection import Collection
from neardup_app.store.collection_record import FORMAT

SHARDS_PER_PRIMARY = 2
NAME = re.compile(r"\w[\w.\-]{0,127}")


async def create(context: Context, name: str, request: SettingsRequest) -> bool:
    """True if the collection is new, False if it exists with these settings."""
    _check_name(name)
    settings = resolve(request, await default_shards(context), context.config.max_hashes)
    while not (record := await context.catalog.record(name)):
        if await context.catalog.create(name, settings):
            return True
    has, asked = record.current.settings.model_dump(), settings.model_dump()
    for setting in has:
        is_compared = setting != "preset" and (setting != "shards" or request.shards)
        if is_compared and has[setting] != asked[setting]:
            detail = f"The collection {name!r} exists with {setting} {has[setting]}, not {asked[setting]}."
            raise Problem("settings_conflict", f"{detail} Change it with a rebuild job, or choose another name.")
    return False


def preview(context: Context, name: str) -> Collection:
    """The collection that `ensure` would create, without shards, to check documents against.

    Documents that are all refused must not leave a collection behind, whose settings would then be in the way.
    """
    _check_name(name)
    return context.catalog.preview(name, resolve(SettingsRequest(), 1, context.config.max_hashes))


async def ensure(context: Context, name: str) -> None:
    """Create a collection with the defaults, unless one has the name."""
    try:
        await create(context, name, SettingsRequest())
    except Problem as problem:
        if problem.code != "settings_conflict":
            raise


async def describe(context: Context, name: str) -> dict[str, Any]:
    async def read(collection: Collection) -> dict[str, Any]:
        return {
            "name": name,
            **collection.settings.model_dump(),
            "documents": await collection.count(now_ms()),
            "boilerplate_shingles": collection.generation.boilerplate_shingles,
            "created_at": datetime.fromtimestamp(collection.created_at, UTC),
            "format": FORMAT,
        }

    return await context.catalog.using(name, read)


async def describe_all(context: Context, only: frozenset[str] | None) -> dict[str, Any]:
    listing: dict[str, list[Any]] = {"collections": [], "unreadable": []}
    for name in await context.catalog.names():
        try:
            if only is None or name in only:
                listing["collections"].append(await describe(context, name))
        except Problem as problem:
            if problem.code in ("unsupported_format", "shard_missing"):
                listing["unreadable"].append({"name": name, "code": problem.code, "detail": problem.detail})
            elif problem.code != "collection_not_found":
                raise
    return listing


async def delete(context: Context, name: str) -> None:
    if not await context.catalog.delete(name):
        raise Problem("collection_not_found", f"There is no collection {name!r}.")


async def default_shards(context: Context) -> int:
    if not await context.redis.is_cluster():
        return 1
    return min(MAX_SHARDS, SHARDS_PER_PRIMARY * len(await context.redis.infos()))


def _check_name(name: str) -> None:
    if not NAME.fullmatch(name):
        detail = "A collection's name has up to 128 letters, digits, '_', '.' and '-', and starts with neither of the"
        raise InputError("invalid_name", f"{detail} last two. {name[:130]!r} does not fit.")
