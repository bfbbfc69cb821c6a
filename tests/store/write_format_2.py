"""Write format-2.json.gz: `python -m tests.store.write_format_2`. It shows how the fixture was made.

Once a release has stored data in this format, the fixture must never be written again. Nothing in it expires.
"""

import asyncio
import base64
import gzip
import json
import tempfile
from pathlib import Path
from unittest.mock import patch

import orjson

from neardup_app.service.collections import documents, manage
from neardup_app.service.search import querying
from neardup_app.service.stats import report
from neardup_app.service.write import deleting
from neardup_app.store.index import log_pacing
from neardup_app.store.index.log import Directory
from neardup_app.store.transactions.transaction import Transaction, transact
from tests import corpus
from tests.inprocess import worker
from tests.servers import RedisServer

PATH = Path(__file__).with_name("format-2.json.gz")
TEXT = corpus.text("text", 40)
FOOTER = corpus.text("footer", 40)
ARTICLE = {"title": "Harbour ferries in winter", "author": "Ana Müller", "journal": "Tides", "pages": "12-19"}


def texts(*values):
    return [{"text": value} for value in values]


def labelled(field, *values):
    return [{"text": TEXT, "metadata": {field: value}} for value in values]


def records(*values):
    return [{"metadata": value} for value in values]


# For each collection: its settings, its documents, and a query that finds the first of them and no other.
SETTINGS = {
    "ignore": (
        {"ignore": ["accents", "markup", "urls"]},
        texts("<p>Le café ferme à midi</p> https://x.example/a", "Le musée ouvre à dix heures"),
        {"text": "Le cafe ferme a midi"},
    ),
    "symbols": ({"symbols": True}, texts("x = a + b * c", "x = a - b / c"), {"text": "x=a+b*c"}),
    "same-numbers": (
        {"same_numbers": True},
        texts(f"{TEXT} costs 1,200", f"{TEXT} costs 1,300"),
        {"text": f"{TEXT} is 1,200"},
    ),
    "scope": ({"scope": "tenant"}, labelled("tenant", "é", 7), labelled("tenant", "é")[0]),
    "must-agree": ({"must_agree": ["city"]}, labelled("city", "New York", "Oslo"), labelled("city", "york")[0]),
    "fields": (
        {"fields": {"title": {"weight": 2, "shingle": {"unit": "char", "size": 4}}, "author": {}}},
        records(ARTICLE, ARTICLE | {"title": "Trams of the old town"}),
        {"metadata": ARTICLE | {"title": "Harbour ferries in winters"}},
    ),
    "boilerplate": (
        {"boilerplate_text": [FOOTER]},
        texts(f"{TEXT} {FOOTER}", f"only this is its own {FOOTER}"),
        {"text": TEXT},
    ),
    "web": ({"preset": "web"}, texts(f"<div><b>{TEXT}</b></div>", FOOTER), {"text": f"{TEXT} https://x.example/"}),
    "noisy": ({"preset": "noisy"}, texts("the harbour ferry leaves", TEXT), {"text": "the har bour ferrv leaves"}),
    "code": ({"preset": "code"}, texts("if (a < b) return a;", "if (a > b) return a;"), {"text": "if(a<b)return a;"}),
    "citations": (
        {"preset": "citations"},
        records(ARTICLE | {"year": 2020}, ARTICLE | {"year": 2021}),
        {"metadata": ARTICLE | {"author": "Ana Muller", "pages": "12-9", "year": "2020"}},
    ),
}


async def observe(context, name, queries):
    """Return all that the fixture expects of a collection."""
    answers = await querying.query(context, name, [querying.Query(**query) for query in queries])
    figures = await report.stats(context, name)
    seen = {
        "description": await manage.describe(context, name),
        "documents": [
            json.loads(line) async for piece in documents.export(context, name) for line in piece.splitlines()
        ],
        "queries": queries,
        "matches": [[[match["id"], match["similarity"]] for match in answer["matches"]] for answer in answers],
        "shards": [[shard["documents"], shard["entries"], shard["log_entries"]] for shard in figures["shards"]],
        "crowded_buckets": [bucket["documents"] for bucket in figures["crowded_buckets"]],
    }
    return json.loads(orjson.dumps(seen))


def crowd(count, **fields):
    return [{"id": f"c{n}", "text": f"{corpus.text(n, 4)} {FOOTER}", **fields} for n in range(count)]


def query_for(member):
    """Return a query that finds one member of a crowd and no other."""
    query = {"text": "other " + member["text"].split(maxsplit=1)[1], "threshold": 0.9}
    return query | {"metadata": member["metadata"]} if "metadata" in member else query


async def write_logged(context):
    """Write a plain collection that is converted, and whose log is caught in the middle of a round."""
    await context.create("logged", count_min=None)
    (shard,) = (await context.catalog.open("logged")).shards
    early, first, second = (corpus.unrelated(120, prefix, words=5) for prefix in ("early", "first", "second"))
    copies = [{"id": f"copy{n}", "text": "the same few words again"} for n in range(80)]
    await context.store(early + copies[:40], "logged")
    assert shard.state.format == 1

    async def merge(partitions):
        with patch.object(log_pacing, "partitions_in_a_step", lambda state: partitions):
            await transact(shard, Transaction.merge_step)

    with patch.object(log_pacing, "MIN_PAGES_FOR_LOG", 0), patch.object(log_pacing, "steps_due", lambda state: 0):
        await context.store(first, "logged")
        await merge(100)
        await context.store(second + copies[40:], "logged")
        await merge(60)
        await deleting.delete(context, "logged", ["early0", "first0", "first77", "second1", "copy0", "copy79"])
        await context.store([{"id": "second2", "text": "replaced while it was in the log"}], "logged")
    assert [segment.partitions_left for segment in Directory.decode(shard.state.log).segments] == [96, 196]
    asked = [*early[:3], *first[:3], *second[:4]]
    expected = [[], ["early1"], ["early2"], [], ["first1"], ["first2"], ["second0"], [], [], ["second3"]]
    return texts(*(each["text"] for each in asked)), expected


async def write_crowded(context, name, members, **settings):
    """Write a collection with anchors, of which one document has gone again."""
    await context.create(name, count_min=None, **settings)
    await context.store(members, name)
    await deleting.delete(context, name, ["c1"])
    return [query_for(member) for member in members[:3]], [["c0"], [], ["c2"]]


async def write_collections(url):
    async with worker(url) as context:
        cases = {
            "logged": await write_logged(context),
            "anchored": await write_crowded(context, "anchored", crowd(300)),
            "anchored-in-scope": await write_crowded(
                context, "anchored-in-scope", crowd(300, metadata={"tenant": "a"}), scope="tenant"
            ),
        }
        for name, (settings, contents, query) in SETTINGS.items():
            await context.create(name, count_min=None, shards=2 if name == "scope" else 1, **settings)
            await context.store([{"id": str(n), **content} for n, content in enumerate(contents)], name)
            cases[name] = [query], [["0"]]

        collections = {}
        for name, (queries, expected_ids) in cases.items():
            seen = collections[name] = await observe(context, name, queries)
            assert [[key for key, _ in matches] for matches in seen["matches"]] == expected_ids, (name, seen["matches"])
            assert seen["description"]["format"] == 2 and await context.faults(name) == [], name
        return collections


def commands_to_restore(client):
    """Yield plain commands, because what DUMP gives depends on the server's version."""
    for key in sorted(client.keys()):
        assert client.pttl(key) == -1, key
        match client.type(key):
            case b"string":
                command, arguments = "SET", [client.get(key)]
            case b"list":
                command, arguments = "RPUSH", client.lrange(key, 0, -1)
            case b"hash":
                command, arguments = "HSET", [part for item in sorted(client.hgetall(key).items()) for part in item]
            case _:
                members = client.zrange(key, 0, -1, withscores=True)
                command, arguments = "ZADD", [part for member, score in members for part in (b"%r" % score, member)]
        yield [command, *(base64.b64encode(part).decode() for part in (key, *arguments))]


def main():
    with tempfile.TemporaryDirectory() as folder, RedisServer(folder) as server:
        collections = asyncio.run(write_collections(server.url))
        fixture = {"collections": collections, "commands": list(commands_to_restore(server.client))}
    with PATH.open("xb") as file:
        file.write(gzip.compress(json.dumps(fixture).encode(), mtime=0))


if __name__ == "__main__":
    main()
