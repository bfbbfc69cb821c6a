"""How the settings that say what counts as the same are stored, checked and changed by a rebuild."""

import gzip
import json
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest

from neardup.errors import InputError
from neardup.lsh import banding
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup_app.service.collections import documents, manage
from neardup_app.service.jobs.rebuild_settings import RebuildJob, settings_after
from neardup_app.service.jobs.running import run_job
from neardup_app.service.search import passages, querying
from neardup_app.service.write.submission import Mode, Submission
from neardup_app.service.write.writing import write
from neardup_app.store import catalog, keys, rule_masks
from neardup_app.store.collection_record import Rebuild
from neardup_app.store.compatibility import decode_record
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer

TEXT = corpus.text("same", 100)
FOOTER = corpus.text("footer", 300)
DOCUMENTS = [
    {"id": "a", "text": TEXT, "metadata": {"tenant": 1, "title": "Harbour ferries in winter"}},
    {"id": "b", "text": TEXT, "metadata": {"tenant": 2, "title": "Trams of the old town"}},
    {"id": "c", "text": corpus.text("other", 100), "metadata": {"tenant": 1, "title": "Harbour ferries in winter"}},
]


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture
def server(shared_server):
    shared_server.client.flushall()
    return shared_server


async def rebuild(context, **settings):
    """Run a rebuild, and return its error if it fails."""
    job = await context.jobs.create(await context.catalog.open("c"), {"kind": "rebuild", **settings})
    await run_job(context, job.id)
    assert await context.faults() == []
    return (await context.jobs.get(job.id)).error


async def found(context, **query):
    (answer,) = await querying.query(context, "c", [querying.Query(**query)])
    return [match["id"] for match in answer["matches"]]


async def exported(context):
    return [json.loads(line) async for piece in documents.export(context, "c") for line in piece.splitlines()]


def stored_record(server):
    return server.client.hget(keys.COLLECTIONS, "c")


def test_a_record_of_release_1_is_written_back_byte_for_byte():
    fixture = json.loads(gzip.decompress(Path(__file__).with_name("format-1.json.gz").read_bytes()))
    commands = [list(map(b64decode, command[1:])) for command in fixture["commands"]]
    records = [record for command in commands if command[0] == keys.COLLECTIONS for record in command[2::2]]
    assert records
    assert [decode_record("c", record).encode() for record in records] == records


@in_event_loop
async def test_a_record_has_format_2_for_as_long_as_it_needs_it(server, monkeypatch):
    async with worker(server.url) as context:
        await context.create()
        plain = stored_record(server)
        assert json.loads(plain)["format"] == 1
        target = (await context.catalog.new_generation("c", resolve(SettingsRequest(scope="tenant")))).generation
        await context.catalog.update("c", lambda record: record.model_copy(update={"rebuild": Rebuild(target=target)}))
        assert json.loads(stored_record(server))["format"] == 2

        monkeypatch.setattr(catalog, "ORPHAN_SECONDS", 0)
        await context.catalog.collect_garbage()
        assert json.loads(server.client.hget(keys.GENERATIONS, target.id))["format"] == 2
        await context.catalog.forget_rebuild("c", target)
        assert stored_record(server) == plain
        await context.catalog.collect_garbage()
        assert not server.client.hexists(keys.GENERATIONS, target.id)


@in_event_loop
async def test_a_scope_holds_where_its_keys_collide_with_another(server, monkeypatch):
    def zeros(facts):
        return np.zeros(len(facts.bounds) - 1, np.uint64)

    for module in (banding, rule_masks, passages):
        monkeypatch.setattr(module, "scope_salts", zeros)
    async with worker(server.url) as context:
        await context.create(scope="tenant", passages=True)
        outcomes = await context.store(DOCUMENTS, skip=True)
        assert {outcome.status for outcome in outcomes} == {"created"}
        query = {"text": TEXT, "filter": {"tenant": 2}}
        assert await found(context, **query) == ["b"]
        assert await found(context, id="a") == []
        for answer in await querying.query(context, "c", [querying.Query(**query)] * 2):
            assert [match["id"] for match in answer["matches"]] == ["b"]
        sources = await passages.find_sources(context, "c", passages.PassageQuery(**query))
        assert [source["id"] for source in sources["sources"]] == ["b"]


@pytest.mark.parametrize("store_text", [True, False])
@in_event_loop
async def test_a_rebuild_sets_changes_and_clears_the_rules(server, store_text):
    async with worker(server.url) as context:
        await context.create(store_text=store_text)
        await context.store(DOCUMENTS)
        for settings, query, ids in [
            ({"scope": "tenant"}, {"filter": {"tenant": 2}}, ["b"]),
            ({"scope": "title"}, {"metadata": DOCUMENTS[0]["metadata"]}, ["a"]),
            ({"scope": None, "must_agree": ["title"]}, {"metadata": {"title": "Trams"}}, ["b"]),
            ({"must_agree": []}, {"metadata": {"title": "Trams"}}, ["a", "b"]),
        ]:
            assert await rebuild(context, **settings) is None
            assert await found(context, text=corpus.edited(TEXT, 1), **query) == ids
            assert {outcome.status for outcome in await context.store(DOCUMENTS)} == {"unchanged"}
        assert json.loads(stored_record(server))["format"] == 1


@in_event_loop
async def test_a_rebuild_goes_from_text_to_fields_and_back(server):
    async with worker(server.url) as context:
        await context.create()
        await context.store(DOCUMENTS)
        before = (await context.catalog.open("c")).settings
        assert await rebuild(context, fields={"title": {}}) is None
        assert (await found(context, id="a"), await exported(context)) == (["c"], DOCUMENTS)
        assert await rebuild(context, fields=None) is None
        assert (await found(context, id="a"), await exported(context)) == (["b"], DOCUMENTS)
        assert (await context.catalog.open("c")).settings == before


@pytest.mark.parametrize(
    ("before", "odd_one", "change", "code"),
    [
        ({}, {"text": TEXT}, {"scope": "tenant"}, "missing_scope"),
        ({"store_text": False}, {"text": TEXT}, {"scope": "tenant"}, "missing_scope"),
        ({}, {"text": TEXT}, {"fields": {"title": {}}}, "no_text"),
        ({"fields": {"title": {}}}, {"metadata": {"title": "No text"}}, {"fields": {}}, "no_text"),
    ],
)
@in_event_loop
async def test_a_rebuild_names_the_document_that_cannot_follow(server, before, odd_one, change, code):
    async with worker(server.url) as context:
        await context.create(**before)
        await context.store([*DOCUMENTS, {"id": "odd", **odd_one}])
        record, stored = stored_record(server), await exported(context)
        error = await rebuild(context, **change)
        assert error["code"] == code and "'odd'" in error["detail"]
        assert (stored_record(server), await exported(context)) == (record, stored)


@in_event_loop
async def test_a_rebuild_learns_boilerplate_again_under_other_text_options(server):
    async with worker(server.url) as context:
        await context.create()
        footer = FOOTER.replace(" ", " + ")
        await context.store([each | {"text": f"{each['text']} {footer}"} for each in corpus.unrelated(8, words=20)])
        assert await rebuild(context, boilerplate=True) is None
        learnt = (await manage.describe(context, "c"))["boilerplate_shingles"]
        assert await rebuild(context, boilerplate_text=[footer, "one two three four"]) is None
        assert (await manage.describe(context, "c"))["boilerplate_shingles"] == learnt + 2
        assert await rebuild(context, symbols=True, boilerplate_text=None) is None
        assert await found(context, id="d0") == []


CITED = ["author", "journal", "pages", "title"]


@pytest.mark.parametrize(
    ("before", "change", "after"),
    [
        ({"preset": "web"}, {"threshold": 0.9}, {"preset": "web", "ignore": ["accents", "markup", "urls"]}),
        ({"preset": "web"}, {"ignore": ["quotes"]}, {"preset": "default", "ignore": ["quotes"]}),
        ({"preset": "noisy"}, {"ignore": ["accents", "spaces", "urls"]}, {"preset": "noisy"}),
        ({"preset": "web", "ignore": ["quotes"]}, {"preset": "code"}, {"ignore": ["quotes"], "symbols": True}),
        ({"preset": "code"}, {"preset": "default"}, {"symbols": False}),
        ({"symbols": True}, {"preset": "short"}, {"symbols": True}),
        ({"preset": "citations"}, {"must_agree": None}, {"preset": "default", "must_agree": [], "fields": CITED}),
        ({"preset": "citations"}, {"fields": {"title": {}}}, {"preset": "default", "fields": ["title"]}),
        ({"preset": "citations", "scope": "s"}, {"preset": "web"}, {"must_agree": [], "fields": [], "scope": "s"}),
        ({"ignore": ["urls"]}, {"preset": "citations"}, {"ignore": ["accents", "markup", "urls"]}),
    ],
)
def test_what_a_rebuild_keeps(before, change, after):
    collection = catalog.Catalog(None, None).preview("c", resolve(SettingsRequest(**before)))
    settings = settings_after(collection, RebuildJob(kind="rebuild", **change), 1024).model_dump()
    assert (settings | {"fields": list(settings["fields"])}).items() >= after.items()


@pytest.mark.parametrize("change", [{"symbols": True}, {"ignore": ["urls"]}, {"boilerplate_text": [FOOTER]}])
def test_text_options_cannot_change_without_the_text(change):
    collection = catalog.Catalog(None, None).preview("c", resolve(SettingsRequest(store_text=False)))
    with pytest.raises(InputError, match="does not keep"):
        settings_after(collection, RebuildJob(kind="rebuild", **change), 1024)


@in_event_loop
async def test_included_texts_count_towards_the_size_of_a_reply(server):
    async with worker(server.url, max_reply_bytes=1000) as context:
        await context.create()
        await context.store(DOCUMENTS)
        with pytest.raises(InputError, match="limit of 1,000 bytes"):
            await found(context, text=TEXT, include=["text"])
        mode = Mode(limit=10, include=("text",))
        written = await write(context, "c", [Submission({"text": TEXT})], mode)
        reply = written.outcomes[0].render(written.collection, mode)
        assert (reply["status"], len(reply["matches"])) == ("created", 2)
        assert [warning["code"] for warning in reply["warnings"]] == ["matches_unexplained"]


@in_event_loop
async def test_a_match_that_is_replaced_before_it_is_explained_is_found_again(server, monkeypatch):
    long_text = corpus.text("long", 3000)
    replacements = [{"id": "a", "text": f"{long_text} more"}]
    find_matches = querying.find_matches
    async with worker(server.url) as context:

        async def find_and_replace(*arguments):
            answers = await find_matches(*arguments)
            if replacements:
                await context.store([replacements.pop()])
            return answers

        await context.create()
        await context.store([{"id": "a", "text": long_text}])
        monkeypatch.setattr(querying, "find_matches", find_and_replace)
        (answer, _) = await querying.query(context, "c", [querying.Query(text=long_text, include=["text"])] * 2)
        assert [(match["text"], match["similarity"] < 1) for match in answer["matches"]] == [
            (f"{long_text} more", True)
        ]
