"""Connect `neardup dedupe --ray` to its cluster, and see that every node has the same files as this machine."""

import contextlib
import os
import secrets
import tempfile
import zlib
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from neardup.batch.runners.ray_worker import UnfitNodeError
from neardup.batch.tasks import Runner
from neardup.batch.work.folders import DiskFolder, WorkFolder
from neardup.errors import InputError
from neardup.storage.urls import scheme_of
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe import sizing
from neardup_app.cli.commands.dedupe.paths import Target
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.display import warn
from neardup_app.cli.file_reader import FileReader

_MOST_CHECKED_SOURCES = 16
"""The others are checked by the tasks that read them."""
_TOKEN_NAME = ".neardup-token"
_PASSED_ON = ("AWS_", "FSSPEC_")
_OF_ONE_MACHINE = ("AWS_CONTAINER_",)
_CURE = "Use a folder that all nodes share at the same path, or s3:// URLs for the inputs, -o and --work."


@dataclass(frozen=True)
class _SharedFiles:
    """What each worker must see. A path of the same name will not do, so the driver leaves tokens to be found."""

    current_folder: str | None
    """Relative paths stay as they were given, since reports show them. So workers go to the driver's folder."""
    work: WorkFolder
    token: bytes
    sources: tuple[Source, ...]
    token_by_output: Path | None
    is_this_machine: bool

    def prepare_worker(self) -> None:
        if self.current_folder:
            with _seeing(f"the current folder, {self.current_folder}"):
                os.chdir(self.current_folder)
        with _seeing(f"the work folder, {getattr(self.work, 'path', self.work)}"):
            _require(self.work.read(_TOKEN_NAME).tobytes() == self.token)
        for source in self.sources:
            with _seeing(source.input.label):
                _require(source.input.version() == source.version)
        if self.token_by_output:
            with _seeing(f"the output's folder, {self.token_by_output.parent}"):
                _require(self.token_by_output.read_bytes() == self.token)
        FileReader.child_processes = 1  # A task has one CPU.
        if self.is_this_machine and isinstance(self.work, DiskFolder):
            tempfile.tempdir = str(self.work.path)  # /tmp may be small or in RAM.


@contextlib.contextmanager
def open_ray(
    sources: list[Source], targets: dict[int, Target], work: WorkFolder, arguments: Namespace
) -> Iterator[Runner]:
    from neardup.batch.runners.ray import ray_runner

    output = arguments.output if targets and arguments.output != "-" else None
    given = [*arguments.paths, *arguments.against, *filter(None, [output, arguments.work])]
    is_relative = any(not scheme_of(path) and path != "-" and not Path(path).is_absolute() for path in given)
    step = -(-len(sources) // _MOST_CHECKED_SOURCES) or 1
    token = secrets.token_bytes(16)
    with work.create(_TOKEN_NAME) as file:
        file.write(token)
    with _token_by(output, token) as token_by_output:
        shared = _SharedFiles(
            str(Path.cwd()) if is_relative else None,
            work,
            token,
            (*sources[::step], *sources[-1:]),
            token_by_output,
            is_this_machine=arguments.ray == "local",
        )
        with ray_runner(
            arguments.ray,
            arguments.workers,
            arguments.memory,
            least_task_bytes=sizing.least_task_bytes(sources),
            client_bytes=sizing.client_bytes(arguments),
            environment=_storage_settings() if any(map(scheme_of, given)) else {},
            prepare=shared.prepare_worker,
            warn=warn,
        ) as runner:
            yield runner


@contextlib.contextmanager
def _token_by(output: str | None, token: bytes) -> Iterator[Path | None]:
    """Yield a hidden file where the output goes, or a node might write its shards to a disk of its own."""
    if output is None or output == os.devnull or scheme_of(output) not in (None, "file"):
        yield None
        return
    path = Path(output.removeprefix("file://"))
    is_stream = path.exists() and not (path.is_file() or path.is_dir())
    if is_stream or str(path).startswith(("/dev/std", "/dev/fd/", "/proc/self/")):
        raise exits.UsageError(f"Ray's workers cannot write to {output}. Give -o a file, or - for standard output.")
    path = path.resolve()
    folder = next(each for each in (path, *path.parents) if each.is_dir())
    # The name is the same in the next run, which so removes the token of one that was killed.
    token_path = folder / f"{_TOKEN_NAME}-{zlib.crc32(os.fsencode(path)):08x}"
    try:
        token_path.write_bytes(token)
    except OSError as error:
        raise exits.Failure(f"{output} cannot be written: {error.strerror}.") from None
    try:
        yield token_path
    finally:
        token_path.unlink(missing_ok=True)


def _storage_settings() -> dict[str, str]:
    return {
        name: value
        for name, value in os.environ.items()
        if name.startswith(_PASSED_ON) and not name.startswith(_OF_ONE_MACHINE)
    }


@contextlib.contextmanager
def _seeing(what: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise UnfitNodeError(f"does not see {what}, as this machine does. {_CURE}") from None
    except (OSError, InputError, exits.Failure) as error:
        raise UnfitNodeError(f"cannot read {what}: {str(error).rstrip('.')}. {_CURE}") from None


def _require(is_the_same: bool) -> None:
    if not is_the_same:
        raise FileNotFoundError
