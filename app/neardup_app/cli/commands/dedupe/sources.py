"""Find and number the files that `neardup dedupe` reads: first the references, and then the inputs."""

import contextlib
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES
from neardup_app.cli import exits
from neardup_app.cli.finding import find_inputs
from neardup_app.cli.inputs import Input, suffix_of


class Source(NamedTuple):
    number: int
    input: Input
    is_reference: bool
    size: int
    version: tuple[int, ...]
    """As `Input.version` was at the start."""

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
    inputs = find_inputs(arguments, expects_records=bool(arguments.output))
    if len(inputs) == 1 and inputs[0].warnings:
        # A workbook has nothing to be compared with but its own rows, so its lack of a text column is an error.
        inputs = [replace(inputs[0], has_records=True, warnings=())]
    references = find_inputs(Namespace(**vars(arguments) | {"paths": arguments.against})) if arguments.against else []
    with contextlib.ExitStack() as stack:
        sources = []
        for number, given in enumerate([*references, *inputs]):
            try:
                kept = given if given.can_be_read_again else stack.enter_context(given.kept())
            except InputError as error:
                raise exits.Failure(f"{given.label}: {error.detail}") from None
            sources.append(Source(number, kept, number < len(references), kept.size, kept.version()))
        yield sources
