"""Decide what becomes of the work of `neardup dedupe`: go on from an earlier run's, keep this one's, or discard it."""

import contextlib
import hashlib
import json
import platform
import re
import time
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from neardup.batch.request import Request
from neardup.batch.tasks import markers_in
from neardup.batch.work.folders import DiskFolder, WorkFolder
from neardup.batch.work.sections import DamagedWorkError
from neardup.storage.urls import scheme_of
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.paths import Target
from neardup_app.cli.commands.dedupe.places import Place
from neardup_app.cli.commands.dedupe.reference_flags import REFERENCE_FLAGS
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.display import counted, warn

SECONDS_WORTH_KEEPING = 10
"""A run that fails sooner has most likely met a wrong flag or input, and should leave nothing behind."""

_MANIFEST = "manifest.json"
_INPUTS = "inputs"
_READING_FLAGS = ("format", "charset", "id_field", "text_field", "html", "attachments", "ocr")
_LETTERS_IN_DRAFT = 40
_OUTPUT_DRAFT = re.compile(r"\.(.+)\.[0-9a-f]{8}\.part", re.DOTALL)
_WORK_DRAFT = re.compile(r"\..+\.[0-9a-f]{8}")


class StartAgain(Exception):
    """The work of an earlier run was damaged and has been discarded. Nothing has been printed yet."""


@contextlib.contextmanager
def kept_work(
    place: Place, request: Request, sources: list[Source], targets: dict[int, Target], arguments: Namespace
) -> Iterator[None]:
    """Hold the work folder for the block. It is removed at the end, unless the same command could go on from it."""
    outputs = [*targets.values(), *([Target(arguments.report)] if arguments.report else [])]
    can_resume = all(source.input.copy is None for source in sources)  # A pipe may bring anything next time.
    with place.held():
        if _MANIFEST in place.folder.names():
            _remove_drafts(place.folder, outputs)
        has_resumed = _take_over(place, _manifest(request, sources, arguments))
        started = time.monotonic()
        try:
            yield
        except DamagedWorkError as error:
            place.empty()
            if has_resumed and targets and arguments.output != "-":
                warn(f"{error.detail} Starting again.")
                raise StartAgain from None
            raise exits.Failure(f"{error.detail} The work in {place.label} is discarded. Try again.") from None
        except BaseException as error:
            is_long = has_resumed or time.monotonic() - started >= SECONDS_WORTH_KEEPING
            is_wanted = isinstance(error, KeyboardInterrupt) or (is_long and not isinstance(error, BrokenPipeError))
            with contextlib.suppress(Exception):  # The first error is the one to tell.
                _remove_drafts(place.folder, outputs)
                if can_resume and is_wanted and markers_in(place.folder):
                    warn(f"The work so far is kept in {place.label}. The same command goes on from there.")
                else:
                    place.empty()
            raise
        _remove_drafts(place.folder, outputs)  # of a worker that was killed
        place.empty()


def _manifest(request: Request, sources: list[Source], arguments: Namespace) -> dict[str, str]:
    """Return digests of what the work depends on, each under the words that tell the user of a change."""
    from importlib.metadata import version

    described = {
        "the version of neardup": version("neardup"),
        "the version of Python": platform.python_version(),
        "the settings": request.settings,
        **{f"--{name.replace('_', '-')}": getattr(arguments, name) for name in _READING_FLAGS + REFERENCE_FLAGS},
        "--keep": request.keep,
        "the flags": request,
        _INPUTS: sources,
    }
    return {what: hashlib.blake2b(ascii(each).encode(), digest_size=12).hexdigest() for what, each in described.items()}


def _take_over(place: Place, manifest: dict[str, str]) -> bool:
    """Keep an earlier run's work if it fits this one, and return whether it does. Tell the user either way."""
    finished = len(markers_in(place.folder))
    earlier = _read_manifest(place.folder)
    change = next((what for what in manifest if what != _INPUTS and earlier.get(what) != manifest[what]), None)
    if finished and not change:
        more = "" if earlier.get(_INPUTS) == manifest[_INPUTS] else " Inputs that have changed are read again."
        warn(f"Resuming an earlier run, which finished {counted(finished, 'task')} in {place.label}.{more}")
    else:
        if finished:
            reason = f"it differs in {change}" if earlier else "it is damaged"
            warn(f"Starting again: the earlier run in {place.label} cannot be resumed, since {reason}.")
        place.empty()
    with place.folder.create(_MANIFEST) as file:
        file.write(json.dumps(manifest).encode())
    return bool(finished) and not change


def _read_manifest(work: WorkFolder) -> dict[str, str]:
    try:
        manifest = json.loads(work.read(_MANIFEST).tobytes())
    except (FileNotFoundError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def _remove_drafts(work: WorkFolder, outputs: list[Target]) -> None:
    """Remove what killed processes left half written. An object store shows no such thing."""
    if isinstance(work, DiskFolder):
        for path in work.path.iterdir():
            if _WORK_DRAFT.fullmatch(path.name):
                path.unlink(missing_ok=True)
    names_by_folder = defaultdict(set)
    for output in outputs:
        if output.path != "-" and not scheme_of(output.path):
            path = Path(output.path).resolve()
            # A draft has only the start of a long name, so outside our folder it may be that of another run.
            if output.is_in_folder or len(path.name) < _LETTERS_IN_DRAFT:
                names_by_folder[path.parent].add(path.name[:_LETTERS_IN_DRAFT])
    for folder, names in names_by_folder.items():
        for path in folder.glob(".*.part"):
            if (found := _OUTPUT_DRAFT.fullmatch(path.name)) and found[1] in names:
                path.unlink(missing_ok=True)
