"""A collection record: the JSON in the catalog that names a collection's format, settings and shards."""

from neardup.settings.models import CollectionSettings, StoredModel

FORMAT = 1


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
    format: int = FORMAT
    created_at: float
    current: Generation
    rebuild: Rebuild | None = None
    deleted: bool = False
    """The name stays taken until the shards are gone, so that no worker takes them for a new collection's."""
