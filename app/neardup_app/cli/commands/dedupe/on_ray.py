"""Connect `neardup dedupe --ray` to its cluster."""

from argparse import Namespace
from contextlib import AbstractContextManager

from neardup.batch.tasks import Runner
from neardup.batch.work.folders import WorkFolder
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.paths import Target
from neardup_app.cli.commands.dedupe.sources import Source


def open_ray(
    sources: list[Source], targets: dict[int, Target], work: WorkFolder, arguments: Namespace
) -> AbstractContextManager[Runner]:
    raise exits.UsageError("--ray is not available yet.")
