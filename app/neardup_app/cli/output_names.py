"""Refuse, or warn of, a name for an output that promises another format than the one that is written."""

from neardup.files.records import detect as records
from neardup.files.records.formats import FORMATS
from neardup.files.records.record_format import TextFormat
from neardup_app.cli import exits
from neardup_app.cli.display import warn
from neardup_app.cli.inputs import suffix_of

# Compressions and archives that nothing here can write.
_UNWRITTEN_SUFFIXES = (".7z", ".br", ".lz", ".lz4", ".lzma", ".rar", ".snappy", ".z")


def check_output_name(name: str, format_name: str, *, tolerates_table_name: bool) -> None:
    """Raise a `UsageError` if the name's suffix stands for something else. A suffix with no meaning is fine.

    With `tolerates_table_name`, a wrong `.csv` or `.tsv` only gets a warning.
    """
    suffix = suffix_of(name)
    if _fits(suffix, format_name):
        return
    from neardup.files.extract.formats import plain

    right_suffix = (FORMATS[format_name].suffixes or plain.FORMAT.suffixes)[0]
    message = (
        f"The output is in the format {format_name}, so {name} cannot hold what its name says. "
        f"End the name in {right_suffix}, which .gz, .zst, .xz or .bz2 may follow."
    )
    if not (tolerates_table_name and suffix in (".csv", ".tsv")):
        raise exits.UsageError(message)
    warn(message)


def _fits(suffix: str, format_name: str) -> bool:
    format = FORMATS[format_name]
    if suffix in format.suffixes:
        return True
    if suffix in records.SUFFIXES:
        # Many data sets and tools name JSON Lines `.json`.
        return (format_name, suffix) == ("ndjson", ".json")
    # Late, since the usual names are settled above.
    from neardup.files.extract import detect as documents
    from neardup.files.extract.formats import plain

    if suffix in documents.SUFFIXES:
        # Feeds are XML, and every format in text is plain text too.
        is_text = documents.SUFFIXES[suffix] is plain.FORMAT
        return isinstance(format, TextFormat) and (is_text or (suffix == ".xml" and _is_xml(format)))
    return suffix not in _UNWRITTEN_SUFFIXES


def _is_xml(format: TextFormat) -> bool:
    return any(media_type.endswith("xml") for media_type in format.media_types)
