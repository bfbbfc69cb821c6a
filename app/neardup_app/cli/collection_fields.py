"""Tell `add` and `query` which fields their collection reads, and take values for them from flags."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from neardup.metadata.lookup import has_field
from neardup.metadata.paths import MISSING, value_at
from neardup_app.cli import exits

if TYPE_CHECKING:  # These load httpx and the readers, which `--help` must not wait for.
    from neardup.files.records.wanted import Wanted


def given_scope(settings: dict[str, Any], arguments: Namespace) -> dict[str, str]:
    """Return `--scope VALUE` under the name of the collection's scope field, or nothing without that flag."""
    if arguments.scope_value is None:
        return {}
    if not settings.get("scope"):
        raise exits.UsageError(
            f"--scope needs a collection that was created with --scope FIELD, and {arguments.collection!r} was not."
        )
    return {settings["scope"]: arguments.scope_value}


def wanted_in_records(settings: dict[str, Any], given: dict[str, Any]) -> "Wanted":
    """Return what the collection wants of a file. The file may lack the fields that flags have `given`."""
    from neardup.files.records.wanted import Wanted

    wanted = Wanted.by(settings)
    wanted = wanted._replace(required=tuple(name for name in wanted.required if not has_field(given, name)))
    if wanted.scope and value_at(given, wanted.scope) is not MISSING:
        return wanted._replace(scope_is_optional=True)
    return wanted
