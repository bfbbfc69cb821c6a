"""Make documents of messages, feed items and captured pages, whose fields are all text."""

from collections.abc import Callable, Collection, Iterable, Mapping

from neardup.errors import InputError
from neardup.files.records.fields import Fields, listed
from neardup.files.records.record import Document
from neardup.files.records.unique_ids import UniqueIds

# A long list of recipients must not get a message refused for the size of its metadata.
MAX_METADATA_CHARACTERS = 1000


def field_name(name: str) -> str:
    """Return the form in which names are compared, so that `Message-ID` is `message_id`."""
    return name.strip().lower().replace("-", "_")


class Documents:
    """Chooses each record's id, text and metadata among its fields. `id` and `text` are the default ones."""

    def __init__(self, fields: Fields, metadata_fields: tuple[str, ...]) -> None:
        self._id_field = field_name(fields.id or "id")
        self.text_fields = [field_name(name) for name in fields.texts or ["text"]]
        self._usual_fields = ("id", "text", *metadata_fields)
        self._metadata_fields = [name for name in metadata_fields if name not in self.text_fields]
        self._wanted = fields.wanted.in_metadata
        self._needs_text = fields.wanted.needs_text
        self.read_fields = {*self.text_fields, *map(field_name, self._wanted)}
        """The fields that make the text, and those that the settings read."""
        self._ids = UniqueIds()

    def check_names(self, also_usual: Collection[str], names_by_record: Callable[[], Iterable[Iterable[str]]]) -> None:
        """Raise InputError if the caller named a field that is not a usual one, and that no record has."""
        usual = [*self._usual_fields, *also_usual]
        missing = {self._id_field, *self.text_fields}.difference(usual)
        if not missing:
            return
        for names in names_by_record():
            missing.difference_update(names)
            if not missing:
                return
        raise InputError(
            "missing_field",
            f"No record has a field {listed(sorted(missing))}. The usual ones are {listed(usual)}. "
            "Correct `text_field` or `id_field`.",
        )

    def document(self, values: Mapping[str, str]) -> Document:
        text = "\n".join(values[name] for name in self.text_fields if values.get(name))
        document: Document = {}
        # A record without text takes its id too, so that the ids of later ones do not depend on what is compared.
        if id := values.get(self._id_field):
            document["id"] = self._ids.take(id)
        if self._needs_text and not text.strip():
            raise InputError("no_text", f"The record has nothing in {listed(self.text_fields)}.")
        document["text"] = text
        metadata = {name: values[name][:MAX_METADATA_CHARACTERS] for name in self._metadata_fields if values.get(name)}
        metadata |= {name: value for name in self._wanted if (value := values.get(field_name(name)))}
        if metadata:
            document["metadata"] = metadata
        return document
