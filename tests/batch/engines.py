"""Run the engine on a list of documents, with limits so small that a few hundred go through every path."""

from dataclasses import dataclass

from neardup.batch import engine
from neardup.batch.request import Request, Signer
from neardup.batch.runners.inline import InlineRunner
from neardup.batch.stages import read
from neardup.batch.tasks import Listener, Scheduler
from neardup.batch.work.folders import MemoryFolder
from neardup.metadata.keeping import Keep
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve

PLENTY = 1 << 30


@dataclass(frozen=True)
class Listed:
    documents: list
    is_reference: bool = False
    size: int = 1

    def read(self, writer):
        for line, document in enumerate(self.documents, 1):
            writer.add({"text": document} if isinstance(document, str) else document, line=line)


def cut_small(monkeypatch):
    monkeypatch.setattr(read, "CHUNK_DOCUMENTS", 50)
    monkeypatch.setattr(engine, "SMALL_BYTES", 0)
    monkeypatch.setattr(engine, "_LEAST_BATCH_BYTES", 1)


def scheduler(memory=PLENTY, keep="first", method="pivot", work=None, listener=None, runner=None, **settings):
    resolved = resolve(SettingsRequest(**settings))
    request = Request(
        settings=resolved,
        threshold=resolved.threshold,
        keep=Keep.parse(keep),
        method=method,
        groups_include=(),
        report_include=(),
    )
    runner = runner or InlineRunner(memory)
    return Scheduler(
        work or MemoryFolder(), request, Signer(resolved), runner, listener or Listener(), resumes=work is not None
    )


def find(documents, references=(), **options):
    pieces = [Listed(list(references), is_reference=True), Listed(list(documents))]
    return engine.find_duplicates(scheduler(**options), pieces)


def keeper_of(findings):
    """Map the position of each duplicate to that of its keeper."""
    return {each.document.position: each.keeper.position for each in findings.duplicates_in_order()}
