"""An import whose file cannot be read to its end, or whose caller goes away."""

import asyncio
import errno
import io
import json
import threading
from types import SimpleNamespace

import pytest

from neardup.files.records import FileRecord
from neardup_app import threads
from neardup_app.errors import Problem
from neardup_app.service.collections import manage
from neardup_app.service.write import importing, reader
from neardup_app.service.write.enclosed import EnclosedDocuments
from neardup_app.service.write.submission import Mode
from neardup_app.service.write.writing import write
from neardup_app.threads import in_thread
from tests.inprocess import in_event_loop, worker


def enclosed_by(extract):
    return EnclosedDocuments(SimpleNamespace(extract=extract), html="main", attachments=False, ocr=False)


@in_event_loop
async def test_giving_up_cancels_the_extraction_under_way():
    started, cancelled = asyncio.Event(), asyncio.Event()

    async def never_ends(content, **options):
        started.set()
        try:
            await asyncio.Future()
        finally:
            cancelled.set()

    reading = asyncio.create_task(in_thread(enclosed_by(never_ends).extract, b"", None, None))
    await started.wait()
    reading.cancel()
    await asyncio.wait_for(cancelled.wait(), 30)


@in_event_loop
async def test_a_full_temporary_folder_is_the_status_or_else_the_last_result(service, name, monkeypatch):
    async def results_if_full_after(count):
        def records(file, **options):
            for line in range(1, count + 1):
                yield FileRecord(line, {"text": f"text {line}"}, None, b"")
            raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(reader, "read_records", records)
        reading = reader.Reading("auto", None, None, None, None, [])
        pieces = importing.import_file(context, name, io.BytesIO(), reading, Mode(), enclosed_by(None))
        return [json.loads(line) async for piece in pieces for line in piece.splitlines()]

    monkeypatch.setattr(importing, "_FIRST_CHUNK_DOCUMENTS", 2)
    async with worker(f"unix://{service.embedded['socket']}") as context:
        with pytest.raises(Problem) as raised:
            await results_if_full_after(1)
        assert raised.value.code == "disk_full"
        results = await results_if_full_after(3)
    assert [(result["line"], result.get("code")) for result in results] == [
        (1, None),
        (2, None),
        (3, None),
        (4, "disk_full"),
    ]


@pytest.mark.parametrize(("mode", "stored"), [(Mode(), 5), (Mode(limit=1), 2), (Mode(skip_duplicates=True), 2)])
@in_event_loop
async def test_a_caller_who_leaves_stops_the_import_after_the_write_under_way(service, name, monkeypatch, mode, stored):
    """Only an import without matches writes the second chunk while the results of the first are being sent."""
    second_write_began = asyncio.Event()
    writes = []

    async def watched_write(*arguments, **options):
        writes.append("began")
        if len(writes) > 2:
            second_write_began.set()
        written = await write(*arguments, **options)
        writes.append("ended")
        return written

    monkeypatch.setattr(importing, "write", watched_write)
    monkeypatch.setattr(importing, "_FIRST_CHUNK_DOCUMENTS", 2)
    monkeypatch.setattr(importing, "MAX_DOCUMENTS", 3)
    file = io.BytesIO(b"".join(b'{"text": "text %d"}\n' % number for number in range(20)))
    reading = reader.Reading("auto", None, None, None, None, [])
    async with worker(f"unix://{service.embedded['socket']}") as context:
        pieces = importing.import_file(context, name, file, reading, mode, enclosed_by(None))
        assert len((await anext(pieces)).splitlines()) == 2
        if not mode.looks_for_matches:
            await asyncio.wait_for(second_write_began.wait(), 30)
        await pieces.aclose()
        assert writes == ["began", "ended"] * (1 if mode.looks_for_matches else 2)
        assert (await manage.describe(context, name))["documents"] == stored
        assert not await context.faults(name)


@in_event_loop
async def test_imports_that_are_slow_to_read_hold_up_no_commit(service, name, monkeypatch):
    thread_count = threads._reading_lane._max_workers
    are_reading, may_end = threading.Barrier(thread_count + 1), threading.Event()

    def slow_records(*arguments, **options):
        are_reading.wait(30)
        may_end.wait(60)
        yield from ()

    async def slow_import():
        reading = reader.Reading("auto", None, None, None, None, [])
        await anext(importing.import_file(context, name, io.BytesIO(), reading, Mode(), enclosed_by(None)), None)

    monkeypatch.setattr(reader, "read_records", slow_records)
    async with worker(f"unix://{service.embedded['socket']}") as context:
        await context.create(name)
        imports = asyncio.gather(*[slow_import() for _ in range(thread_count)])
        try:
            await asyncio.to_thread(are_reading.wait, 30)
            threads.mark_bulk()
            await asyncio.wait_for(context.store([{"text": f"text {number}"} for number in range(200)], name), 30)
        finally:
            may_end.set()
            await imports
