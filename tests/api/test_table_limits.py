"""The routes for files of records keep the limits of an import. They need no Redis, and run here in this process."""

import asyncio
import errno
import io
import json
import lzma
import tempfile
from types import SimpleNamespace

import httpx
import pytest

from neardup.documents import Limits
from neardup_app.api.application import create_app
from neardup_app.config import Config
from neardup_app.service.records import columns, table
from neardup_app.service.write import reader
from tests.inprocess import in_event_loop
from tests.servers import refusal

ROUTES = ("/v1/records/preview", "/v1/records/remove")
TABLE = b"id,name\n" + b"".join(b"%d,Ann\n" % number for number in range(100))


def client_of(**settings):
    config = Config(**settings)
    application = create_app(config)
    compiled = asyncio.Future()
    compiled.set_result(None)
    runtime = SimpleNamespace(
        compiled=compiled, extractor=None, context=SimpleNamespace(config=config, limits=Limits())
    )
    hung_up = asyncio.Event()

    async def with_state(scope, receive, send):
        async def receive_until_hung_up():
            receiving = asyncio.ensure_future(receive())
            await asyncio.wait([receiving, asyncio.ensure_future(hung_up.wait())], return_when="FIRST_COMPLETED")
            return receiving.result() if receiving.done() else {"type": "http.disconnect"}

        await application(scope | {"state": {"runtime": runtime}}, receive_until_hung_up, send)

    client = httpx.AsyncClient(transport=httpx.ASGITransport(with_state), base_url="http://localhost")
    client.hung_up = hung_up
    return client


def send(client, route, content=TABLE, removed="[]", **options):
    data = {"removed": removed} if route.endswith("remove") else {}
    return client.post(route, files={"file": ("a.csv", content)}, data=data, **options)


@pytest.mark.parametrize("route", ROUTES)
@in_event_loop
async def test_any_api_key_may_call_but_one_is_needed(route):
    client = client_of(api_keys="read-secret:read:news")
    assert refusal(await send(client, route)) == (401, "unauthorized")
    assert (await send(client, route, headers={"Authorization": "Bearer read-secret"})).status_code == 200


@in_event_loop
async def test_sizes_are_limited():
    client = client_of(max_import_bytes=20_000, max_body_bytes=2000)
    for route in ROUTES:
        assert refusal(await send(client, route, TABLE * 40)) == (413, "too_large")
    assert refusal(await send(client, ROUTES[0], lzma.compress(TABLE * 40))) == (413, "too_large")
    removed = json.dumps([{"id": number, "duplicate_of": 0} for number in range(1, 100)])
    assert refusal(await send(client, ROUTES[1], removed=removed)) == (413, "too_large")
    assert refusal(await client.post(ROUTES[1], files={"file": TABLE, "removed": removed})) == (413, "too_large")


@pytest.mark.parametrize("route", ROUTES)
@in_event_loop
async def test_a_request_counts_as_an_import_until_its_caller_hangs_up(route, monkeypatch):
    client = client_of(max_imports=1)
    loop, is_reading = asyncio.get_running_loop(), asyncio.Event()

    def never_ends(rows, visitor):
        loop.call_soon_threadsafe(is_reading.set)
        return True

    with monkeypatch.context() as patch:
        patch.setattr(table, "_visit_some", never_ends)
        first = asyncio.create_task(send(client, route))
        await asyncio.wait_for(is_reading.wait(), 30)
        assert refusal(await send(client, route)) == (429, "too_many_imports")
        client.hung_up.set()
        assert (await asyncio.wait([first], timeout=30))[0]
        first.exception()  # The transport complains that there was no reply.
    client.hung_up.clear()
    assert (await send(client, route)).status_code == 200


@pytest.mark.parametrize("output", ["file", "report"])
@in_event_loop
async def test_a_full_temporary_folder_is_the_status(monkeypatch, output):
    class Full(io.RawIOBase):
        def write(self, content):
            raise OSError(errno.ENOSPC, "No space left on device")

        def writable(self):
            return True

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda: io.BufferedWriter(Full()))
    assert refusal(await send(client_of(), ROUTES[1], params={"output": output})) == (507, "disk_full")


@in_event_loop
async def test_a_packed_file_is_neither_read_nor_written_in_the_worker(monkeypatch):
    monkeypatch.setattr(reader, "read_records", None)
    monkeypatch.setattr(reader, "write_packed", None)
    reply = await send(client_of(), ROUTES[1], lzma.compress(TABLE), '[{"id": 1, "duplicate_of": 0}]')
    assert lzma.decompress(reply.content) == TABLE.replace(b"\n1,Ann", b"")


@in_event_loop
async def test_a_preview_says_what_it_left_out(monkeypatch):
    monkeypatch.setattr(columns, "MAX_HASHES", 128)
    monkeypatch.setattr(columns, "MAX_COLUMNS", 2)
    content = b"code,id,more\n" + b"".join(b"%d,%d,a\n" % (number, number) for number in range(100))
    shown = (await send(client_of(), ROUTES[0], content)).json()
    assert [(column["name"], column["is_unique"]) for column in shown["columns"]] == [("code", False), ("id", True)]
    assert [warning["code"] for warning in shown["warnings"]] == ["columns_omitted", "uniqueness_unknown"]
