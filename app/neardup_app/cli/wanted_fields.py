"""Work out which fields of a record a command will read, and warn of one that no record has."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import islice

from neardup.files.records.field_check import MAX_NAMES_COMPARED, nearest_name
from neardup.files.records.record import FileRecord
from neardup.files.records.wanted import NOTHING, Wanted
from neardup.metadata import lookup
from neardup.settings.presets import PRESETS
from neardup_app.cli.display import warn


def wanted_of(arguments: Namespace) -> Wanted:
    """Return what the flags want or, for a command that has put that into `arguments.wanted`, its collection."""
    if "weighted_fields" not in arguments:
        return getattr(arguments, "wanted", NOTHING)
    preset = PRESETS[arguments.preset or "default"]
    compared = [field.name for field in preset.fields] + [name for name, _ in arguments.weighted_fields or ()]
    return Wanted(
        compared=tuple(dict.fromkeys(compared)),
        required=tuple(field.name for field in preset.fields if field.required),
        scope=arguments.scope,
        others=(*preset.must_agree, *(arguments.must_agree or ()), *_field_of_keep(arguments)),
    )


def _field_of_keep(arguments: Namespace) -> list[str]:
    _, _, name = (getattr(arguments, "keep", None) or "").partition(":")
    return [name] if name else []


class UnseenFields:
    """The fields that flags name and that no record has had so far.

    A mistyped name would silently change the result. It is not refused, since one set of flags may serve several files.
    """

    def __init__(self, arguments: Namespace) -> None:
        self._flags: dict[str, str] = {}
        self._other_names: dict[str, None] = {}
        if "weighted_fields" in arguments:
            self._flags |= {name: "--field" for name, _ in arguments.weighted_fields or () if name != "text"}
            self._flags |= dict.fromkeys(arguments.must_agree or (), "--must-agree")
            self._flags |= dict.fromkeys(_field_of_keep(arguments), "--keep")
            self._flags |= dict.fromkeys(filter(None, [arguments.scope]), "--scope")

    def watch(self, records: Iterator[FileRecord]) -> Iterator[FileRecord]:
        """Pass the records on, and note their fields."""
        return map(self._notice, records) if self._flags else records

    def print_warnings(self) -> None:
        for name, flag in self._flags.items():
            advice = ""
            if "," in name:
                advice = " Repeat the flag for each field."
            elif nearest := nearest_name(name, self._other_names):
                advice = f" Did you mean {nearest[:80]!r}?"
            warn(f"No record has a value in the field {name!r}, which {flag} names.{advice}")

    def _notice(self, record: FileRecord) -> FileRecord:
        if self._flags and record.document and isinstance(metadata := record.document.get("metadata"), dict):
            self._flags = {name: flag for name, flag in self._flags.items() if not lookup.has_field(metadata, name)}
            if len(self._other_names) < MAX_NAMES_COMPARED:
                self._other_names |= dict.fromkeys(islice(metadata, MAX_NAMES_COMPARED))
        return record
