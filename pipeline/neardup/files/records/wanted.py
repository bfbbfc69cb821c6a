"""Name the metadata fields that the settings read, which a reader of records must find and keep."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self


class Wanted(NamedTuple):
    """The metadata fields that will be read. They stay in the metadata even if they are also the id or the text."""

    compared: tuple[str, ...] = ()
    """Those of the setting `fields`. If there are any, a record needs no text."""
    required: tuple[str, ...] = ()
    """Those of `compared` that every record needs."""
    scope: str | None = None
    others: tuple[str, ...] = ()
    """Those that a record may lack, such as the ones that must agree."""
    scope_is_optional: bool = False
    """Whether the caller has a scope for the records that lack one."""
    everything: bool = False
    """Whether the records are read to be shown, before any settings are known. None then needs a text, and one that has
    fields of its own becomes a *row*: `{"id": …, "values": {…}}`, with the id that its document would have."""

    @classmethod
    def by(cls, settings: Mapping[str, Any]) -> Self:
        """Return what a collection wants, given its settings in effect as JSON."""
        fields = settings.get("fields") or {}
        required = tuple(name for name, field in fields.items() if field["required"])
        return cls(tuple(fields), required, settings.get("scope"), tuple(settings.get("must_agree") or ()))

    @property
    def needs_text(self) -> bool:
        return not self.compared and not self.everything

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.compared, *filter(None, [self.scope]), *self.others]))

    @property
    def in_metadata(self) -> list[str]:
        """All names but a compared `text`, which is the document's own text."""
        compared = tuple(name for name in self.compared if name != "text")
        return self._replace(compared=compared).names

    @property
    def rules_out_plain_text(self) -> bool:
        """Whether a text alone, without fields, is not enough to compare."""
        lacks_content = bool(self.compared) and "text" not in self.compared
        return lacks_content or any(name != "text" for name in self.required)


NOTHING = Wanted()
EVERYTHING = Wanted(everything=True)
