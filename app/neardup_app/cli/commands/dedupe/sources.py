"""Find and number the files that `neardup dedupe` reads: first the references, and then the inputs."""

import contextlib
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.descriptions import shards_and_descriptions, shards_and_json_descriptions
from neardup_app.cli.commands.dedupe.reference_flags import for_references
from neardup_app.cli.finding import find_files, with_kinds
from neardup_app.cli.inputs import Input, suffix_of


class Source(NamedTuple):
    number: int
    input: Input
    is_reference: bool
    size: int
    version: tuple[int, ...]
    """As `Input.version` was at the start."""
    is_compared: bool = True
    """False for a file that describes the shards, and is only copied."""

    @property
    def is_named_as_records(self) -> bool:
        return suffix_of(self.input.file_name) in RECORD_SUFFIXES

    def check_unchanged(self) -> None:
        """Records are dropped by their position, which is only right if every pass saw the same file."""
        if self.input.version() != self.version:
            raise exits.Failure(f"{self.input.label} changed while it was being read. Try again.")


@contextlib.contextmanager
def find_sources(arguments: Namespace) -> Iterator[list[Source]]:
    """Yield the sources. A pipe is kept in a temporary file meanwhile, so that any task can read it, and twice."""
    as_references = for_references(arguments)
    inputs, references = find_files(arguments), []
    if arguments.against:
        references = find_files(as_references)
        inputs = _without_references(inputs, references)
        references = with_kinds(shards_and_descriptions(references)[0], as_references)
    inputs, descriptions = shards_and_descriptions(inputs)
    inputs, json_descriptions = shards_and_json_descriptions(inputs, arguments)
    descriptions += json_descriptions
    inputs = with_kinds(inputs, arguments, expects_records=bool(arguments.output))
    if len(inputs) == 1 and inputs[0].warnings:
        # A workbook has nothing to be compared with but its own rows, so its lack of a text column is an error.
        inputs = [replace(inputs[0], has_records=True, warnings=())]
    with contextlib.ExitStack() as stack:
        sources = []
        for number, given in enumerate([*references, *inputs]):
            try:
                kept = given if given.can_be_read_again else stack.enter_context(given.kept())
            except InputError as error:
                raise exits.Failure(f"{given.label}: {error.detail}") from None
            sources.append(Source(number, kept, number < len(references), kept.size, kept.version(as_found=True)))
        for given in descriptions if arguments.output else ():
            version = given.version(as_found=True)
            sources.append(Source(len(sources), given, False, given.size, version, is_compared=False))
        yield sources


def _without_references(inputs: list[Input], references: list[Input]) -> list[Input]:
    """Leave out references that lie among the inputs, as a test set often does. Refuse one that is named as both."""
    identities = {reference.identity() for reference in references}
    others = []
    for given in inputs:
        if given.identity() not in identities:
            others.append(given)
        elif given.found_by is None:
            raise _is_both(given)
    if not others:
        raise _is_both(inputs[0])
    return others


def _is_both(given: Input) -> exits.UsageError:
    return exits.UsageError(f"{given.label} is both an input and a reference, so all of it would go.")
