"""Refuse references that hold nothing to compare with, since the run would then pass for one that found no match."""

from argparse import Namespace
from collections.abc import Sequence

import numpy as np

from neardup.batch.rows import Place
from neardup.batch.stages.read import Chunk
from neardup.batch.work.folders import WorkFolder
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.naming import Names
from neardup_app.cli.commands.dedupe.reference_flags import naming_reference_flags
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.display import warn
from neardup_app.cli.inputs import suffix_of

_MOST_LISTS = 20
"""More text files than this are taken for documents on purpose."""


def require_references(work: WorkFolder, sources: Sequence[Source], names: Names, chunks: list[Chunk]) -> None:
    """End the command if no reference has content, or none in a file of records or in a file that was named.

    Another file in a folder, such as a logo, only gets the warning that any unreadable document gets.
    """
    usable, first_faults = _read_sources(work, names, chunks)
    references = [source for source in sources if source.is_reference]
    if not references:
        raise exits.Failure("--against names no file to compare with.")
    for source in references:
        # In a folder of pictures no file has content, but each is still compared byte for byte.
        may_be_skipped = source.input.in_folder and not source.is_named_as_records and (usable or source.size)
        if source.number not in usable and not may_be_skipped:
            cause = first_faults.get(source.number, f"{source.input.label} is empty or blank.")
            raise exits.Failure(f"--against needs references to compare with. {cause}")


def warn_of_lists_read_whole(sources: Sequence[Source], arguments: Namespace) -> None:
    """Warn of a text file that is one reference. If it is a list of questions, none of them would be found."""
    if arguments.against_format:
        return
    whole = [source.input for source in sources if source.is_reference and not source.input.has_records]
    texts = [given for given in whole if suffix_of(given.file_name) in ("", ".txt")]
    if 0 < len(texts) <= _MOST_LISTS:
        warn(f"All of {texts[0].label} is one reference. For a reference on each line, give --against-format lines.")


def _read_sources(work: WorkFolder, names: Names, chunks: list[Chunk]) -> tuple[set[int], dict[int, str]]:
    """Return the sources that have a reference with content, and the first fault of each of the others."""
    usable: set[int] = set()
    first_faults: dict[int, str] = {}
    for chunk in chunks:
        if usable.issuperset(np.unique(chunk.table(work)["source"]).tolist()):
            continue
        rows = chunk.load(work)
        for fields, extras, content in zip(rows.places(), rows.extras(), rows.contents(), strict=True):
            place = Place(*fields)
            if content.strip():
                usable.add(place.source)
            elif extras.fault and place.source not in first_faults:
                first_faults[place.source] = f"{names.for_person(place)}: {naming_reference_flags(extras.fault[1])}"
    return usable, first_faults
