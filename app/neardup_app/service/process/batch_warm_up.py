"""Compile the kernels of the batch engine and its readers, for `make kernels` and the image.

A service does not wait for these when it starts. No request calls them, and a job loads them in its own thread.
"""

from dataclasses import dataclass, replace

from neardup.batch import engine
from neardup.batch.request import Request, Signer
from neardup.batch.runners.inline import InlineRunner
from neardup.batch.stages.read import RowWriter
from neardup.batch.tasks import Listener, Scheduler
from neardup.batch.work.folders import MemoryFolder
from neardup.files.records.bulk.line_parser import LineParser
from neardup.files.records.fields import Fields
from neardup.metadata.keeping import Keep
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup_app.optional_kernels import TEXT

_SPILLING_MEMORY = 2 << 20


@dataclass(frozen=True)
class _Texts:
    texts: list[str]
    is_reference: bool = False
    size: int = 1

    def read(self, writer: RowWriter) -> None:
        for text in self.texts:
            writer.add({"text": text})


def warm_up_batches() -> None:
    list(LineParser("ndjson", Fields()).text_spans(b'{"text": "a"}\n'))

    # The texts are too many for one batch, and their one group has to be spilled.
    flood = [f"{TEXT} {number}" for number in range(engine.SMALL_BYTES // len(TEXT) + 1)]
    settings = resolve(SettingsRequest())
    request = Request(settings=settings, threshold=settings.threshold, keep=Keep("first"), groups_include=())
    _run(request, [_Texts(["a reference"], is_reference=True), _Texts(flood)])

    opening, ending = TEXT[:300], TEXT[-300:]
    holding = _Texts([f"{opening} {TEXT[600:900]}", TEXT[400:], ending])
    _run(replace(request, contained=True), [_Texts([opening], is_reference=True), holding])


def _run(request: Request, pieces: list[_Texts]) -> None:
    runner = InlineRunner(_SPILLING_MEMORY)
    scheduler = Scheduler(MemoryFolder(), request, Signer(request.settings), runner, Listener(), resumes=False)
    engine.find_duplicates(scheduler, pieces)
