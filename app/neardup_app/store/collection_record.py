"""A collection record: the JSON in the catalog that names a collection's format, settings and shards."""

from typing import Any

import orjson

from neardup.settings.models import CollectionSettings, StoredModel

FORMATS = (1, 2)
"""Format 2 is format 1 with more settings, a log and anchors. Release 1 refuses it, where it would overlook those."""

_PRESETS_OF_FORMAT_1 = ("default", "short")
_ADDED_SETTINGS = {name for name, field in CollectionSettings.model_fields.items() if not field.is_required()}
"""Every setting that came after format 1 has a default, which a record leaves out."""


def added_settings(settings: CollectionSettings) -> dict[str, Any]:
    """Return the settings in use that format 1 does not have."""
    return settings.model_dump(include=_ADDED_SETTINGS, exclude_defaults=True)


def settings_of_format_2(settings: CollectionSettings) -> list[str]:
    """Name the settings whose values format 1 cannot hold."""
    return ([] if settings.preset in _PRESETS_OF_FORMAT_1 else ["preset"]) + list(added_settings(settings))


class Generation(StoredModel):
    """One set of shards under one set of settings. A rebuild makes the next."""

    id: str
    tags: list[str]
    """The Redis hash tag of each shard."""
    settings: CollectionSettings
    boilerplate_shingles: int = 0
    job: str | None = None
    """The id of the rebuild that made it."""

    @property
    def format(self) -> int:
        """The lowest format that can hold these settings."""
        return 2 if settings_of_format_2(self.settings) else 1

    @property
    def watcher(self) -> bytes:
        """The form in which a shard's state names this generation, while it is being filled from that shard."""
        return bytes.fromhex(self.id)


class Rebuild(StoredModel):
    target: Generation
    switching_since: float | None = None
    """When the rebuild began to keep writers waiting, in seconds since 1970."""
    given_up: bool = False
    """The target will never become current. This entry stays until what the rebuild left behind is cleared away."""


class CollectionRecord(StoredModel):
    created_at: float
    current: Generation
    rebuild: Rebuild | None = None
    deleted: bool = False
    """The name stays taken until the shards are gone, so that no worker takes them for a new collection's."""
    converted: tuple[str, ...] = ()
    """The ids of the generations whose shards may have format 2, whatever their settings."""

    @property
    def generations(self) -> list[Generation]:
        """The current generation, and the target of the rebuild if there is one."""
        return [self.current, self.rebuild.target] if self.rebuild else [self.current]

    @property
    def format(self) -> int:
        return max(2 if each.id in self.converted else each.format for each in self.generations)

    def encode(self) -> bytes:
        """Return the JSON to store. In format 1 it is what release 1 writes."""
        fields: dict[str, Any] = {"format": self.format, **self.model_dump(exclude={"converted"})}
        if converted := [each.id for each in self.generations if each.id in self.converted]:
            fields["converted"] = converted
        fields["current"]["settings"] = self.current.settings.model_dump(exclude_defaults=True)
        if self.rebuild:
            fields["rebuild"]["target"]["settings"] = self.rebuild.target.settings.model_dump(exclude_defaults=True)
        return orjson.dumps(fields)
