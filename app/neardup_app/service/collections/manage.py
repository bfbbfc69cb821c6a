"""Create, describe, list and delete collections."""

import re
from datetime import UTC, datetime
from operator import itemgetter
from typing import Any

from neardup.errors import InputError
from neardup.measures.fields import FieldsMeasure
from neardup.measures.jaccard import ShingleMeasure
from neardup.settings.models import MAX_SHARDS, CollectionSettings, SettingsRequest
from neardup.settings.resolve import resolve
from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.store.collection import Collection
from neardup_app.store.records import now_ms
from neardup_app.threads import gather_all

SHARDS_PER_PRIMARY = 2
_DESCRIBED_AT_ONCE = 64
_MAX_SHOWN_CHARACTERS = 500
_NAME = re.compile(r"\w[\w.\-]{0,127}")


async def create(context: Context, name: str, request: SettingsRequest) -> bool:
    """Create a collection. Return True if it is new, and False if it already exists with these settings."""
    _check_name(name)
    settings = resolve(request, default_shards=await _default_shards(context), max_hashes=context.config.max_hashes)
    while True:
        if existing := await context.catalog.record(name):
            _check_same_settings(name, existing.current.settings, settings, compare_shards=request.shards is not None)
            return False
        if await context.catalog.create(name, settings):
            return True


async def create_if_missing(context: Context, name: str) -> None:
    """Create a collection with the default settings, unless one has the name."""
    try:
        await create(context, name, SettingsRequest())
    except Problem as problem:
        if problem.code != "settings_conflict":
            raise


def preview(context: Context, name: str) -> Collection:
    """Return the collection that `create_if_missing` would create, without shards, to check documents against.

    Documents that are all refused must not leave a collection behind, whose settings would then be in the way.
    """
    _check_name(name)
    return context.catalog.preview(name, resolve(SettingsRequest(), max_hashes=context.config.max_hashes))


async def describe(context: Context, name: str) -> dict[str, Any]:
    async def read(collection: Collection) -> dict[str, Any]:
        # The record may be ahead of the shards, as during a rebuild, and it is by the record that release 1 refuses.
        record = await context.catalog.record(name)
        return {
            "name": name,
            **collection.settings.model_dump(),
            "documents": await collection.count(now_ms()),
            "boilerplate_shingles": _ignored_shingles(collection),
            "created_at": datetime.fromtimestamp(collection.created_at, UTC),
            "format": max(collection.format, record.format if record else 1),
        }

    return await context.catalog.using(name, read)


async def describe_all(context: Context, only: frozenset[str] | None) -> dict[str, Any]:
    """Describe every collection, or those named in `only`. One that cannot be read is listed with the reason."""
    described: list[dict[str, Any]] = []
    unreadable: list[dict[str, Any]] = []

    async def add_to_listing(name: str) -> None:
        try:
            described.append(await describe(context, name))
        except Problem as problem:
            if problem.code in ("unsupported_format", "shard_missing"):
                unreadable.append({"name": name, "code": problem.code, "detail": problem.detail})
            elif problem.code != "collection_not_found":  # it may have been deleted since the names were read
                raise

    names = [name for name in await context.catalog.names() if only is None or name in only]
    for start in range(0, len(names), _DESCRIBED_AT_ONCE):
        await gather_all(add_to_listing(name) for name in names[start : start + _DESCRIBED_AT_ONCE])
    described.sort(key=itemgetter("name"))
    unreadable.sort(key=itemgetter("name"))
    return {"collections": described, "unreadable": unreadable}


async def delete(context: Context, name: str) -> None:
    if not await context.catalog.delete(name):
        raise Problem("collection_not_found", f"There is no collection {name!r}.")


def _ignored_shingles(collection: Collection) -> int:
    """Count the shingles that were learnt as boilerplate and those of `boilerplate_text`, each of them once."""
    measure = collection.measure
    measures = [field.measure for field in measure.fields] if isinstance(measure, FieldsMeasure) else [measure]
    lists = [each.boilerplate.shingles for each in measures if isinstance(each, ShingleMeasure) and each.boilerplate]
    return len(lists[0]) if len(lists) == 1 else len(set().union(*lists))


async def _default_shards(context: Context) -> int:
    if not await context.redis.is_cluster():
        return 1
    primaries = len(await context.redis.infos())
    return min(MAX_SHARDS, SHARDS_PER_PRIMARY * primaries)


def _check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        rule = (
            "A collection's name has up to 128 letters, digits, '_', '.' and '-', and starts with neither '.' nor '-'."
        )
        raise InputError("invalid_name", f"{rule} {name[:130]!r} does not fit.")


def _check_same_settings(
    name: str, existing: CollectionSettings, asked: CollectionSettings, *, compare_shards: bool
) -> None:
    """A preset only stands for other settings, and the default number of shards changes as a cluster grows."""
    ignored = {"preset"} if compare_shards else {"preset", "shards"}
    asked_values = asked.model_dump()
    for setting, value in existing.model_dump(exclude=ignored).items():
        if value != asked_values[setting]:
            detail = (
                f"The collection {name!r} exists with {setting} {_short(value)}, not {_short(asked_values[setting])}."
            )
            raise Problem("settings_conflict", f"{detail} Change it with a rebuild job, or choose another name.")


def _short(value: object) -> str:
    spelt = str(value)
    return spelt if len(spelt) <= _MAX_SHOWN_CHARACTERS else spelt[:_MAX_SHOWN_CHARACTERS] + "..."
