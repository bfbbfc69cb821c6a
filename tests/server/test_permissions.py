"""The documented ACL is enough, and whatever Redis refuses for good is named as such."""

import random
import re
from pathlib import Path

import pytest

import neardup_app.store
from neardup_app.errors import Problem
from neardup_app.service.process.health import redis_warnings
from neardup_app.store.redis import commands
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.server.redis_proxy import Proxy
from tests.server.redis_setups import (
    BROAD_RULE,
    LEAST_RULE,
    as_user,
    denied,
    lasting_refusal,
    set_rule,
    use_every_feature,
)
from tests.servers import RedisServer, Service, eventually, refusal

GRANTED = {word[1:].split("|")[0].upper() for word in LEAST_RULE if word.startswith("+")}
OPTIONAL = {"WATCH", "MULTI", "EXEC", "DISCARD", "WAIT", "SELECT", "CLIENT", "INFO", "MEMORY"}
FOR_A_CLUSTER = {"CLUSTER", "COMMAND", "ASKING"}
FOR_THE_OLD_QUEUE = {"XRANGE", "XPENDING", "XDEL"}
DOCUMENT = {"id": "a", "text": "one two three"}


@pytest.fixture(scope="module", params=["valkey", "redis"])
def running_server(request, tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("acl"), kind=request.param) as server:
        yield server


@pytest.fixture
def server(running_server):
    running_server.client.flushall()
    set_rule(running_server, *LEAST_RULE)
    return running_server


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    """A service that was started with too narrow an ACL."""
    folder = tmp_path_factory.mktemp("acl")
    with RedisServer(folder, kind="redis") as server:
        set_rule(server, *LEAST_RULE, "-time")
        with Service(folder, "--redis-url", as_user(server.url) + "/2?client_name=dedup", wait=False) as service:
            eventually(lambda: "+time" in service.log)
            yield server, service


def commands_in_source(pattern):
    folder = Path(neardup_app.store.__file__).parent
    sources = [path.read_text() for suffix in ("py", "lua") for path in folder.rglob(f"*.{suffix}")]
    return {name for source in sources for name in re.findall(pattern, source)}


def test_the_documented_rule_and_the_probe_have_every_command_in_the_source():
    used = commands_in_source(r"""(?:call|edits\.add)\(\s*["']([A-Z]+)["']""")
    assert used - FOR_THE_OLD_QUEUE - GRANTED == set(), "add these to docs/redis.md"
    assert set(commands.REQUIRED) == GRANTED - OPTIONAL - FOR_A_CLUSTER, "see store/redis/commands.py"
    assert commands_in_source(r'(?:edits|self)\.add\(\s*"([A-Z]+)"') == set(commands.EDITING)


def test_too_narrow_a_rule_is_named_by_readyz_and_by_a_write(deployment):
    server, service = deployment
    set_rule(server, *LEAST_RULE, "-time")
    for response in (service.get("/readyz"), service.post("/v1/collections/narrow/documents", json=DOCUMENT)):
        assert refusal(response) == (503, "redis_refused")
        assert "Grant +time" in response.json()["detail"]
        assert "retry-after" not in response.headers


def test_statistics_do_without_the_memory_command(deployment, name):
    server, service = deployment
    set_rule(server, *LEAST_RULE, "-memory")
    service.load(name, [DOCUMENT])
    stats = service.call("GET", f"collections/{name}/stats")
    assert (stats["documents"], stats["memory"]["redis_bytes"]) == (1, None)


@pytest.mark.parametrize(
    ("rule", "done_without"), [(LEAST_RULE, set()), (BROAD_RULE, {"info"})], ids=["least", "broad"]
)
def test_every_feature_works(deployment, name, rule, done_without):
    server, service = deployment
    set_rule(server, *rule)
    server.client.acl_log_reset()
    try:
        use_every_feature(service, name)
    finally:
        assert denied(server) <= done_without
    assert "dedup" in {client["name"] for client in server.client.client_list()}


def test_a_job_fails_with_the_missing_permission_at_its_first_attempt(deployment, name):
    server, service = deployment
    set_rule(server, *LEAST_RULE)
    service.load(name, [DOCUMENT, DOCUMENT | {"id": "b"}])
    set_rule(server, "-rpush")
    job = service.wait_for(service.call("POST", f"collections/{name}/jobs", {"kind": "pairs"}))
    assert job["error"]["code"] == "redis_refused"
    assert "+rpush" in job["error"]["detail"]


@in_event_loop
async def test_the_probe_names_each_missing_command_and_writes_nothing(server):
    changes = server.client.info()["rdb_changes_since_last_save"]
    async with worker(as_user(server.url)) as context:
        for command in commands.REQUIRED:
            server.client.script_flush()
            set_rule(server, *LEAST_RULE, f"-{command}")
            assert f"Grant +{command.lower()}." in await lasting_refusal(redis_warnings(context))
        set_rule(server, *LEAST_RULE, "resetkeys", "~other:*")
        assert "~neardup:*" in await lasting_refusal(redis_warnings(context))
        set_rule(server, *LEAST_RULE)
        await redis_warnings(context)
    assert server.client.info()["rdb_changes_since_last_save"] == changes


@in_event_loop
async def test_a_permission_that_is_withdrawn_leaves_no_half_of_a_write(server):
    async with worker(as_user(server.url)) as context:
        await context.create()
        await context.store([DOCUMENT])
        for command in ("ltrim", "zincrby", "lpush"):
            for documents in ([{"id": "b", "text": "four five six"}], corpus.unrelated(1000, words=5)):
                set_rule(server, f"-{command}")
                assert f"+{command}" in await lasting_refusal(context.store(documents))
                set_rule(server, f"+{command}")
                assert await context.faults() == []


@in_event_loop
async def test_a_command_that_is_refused_in_a_reading_script_is_named(server):
    async with worker(as_user(server.url)) as context:
        await context.create()
        await context.store([DOCUMENT])
        set_rule(server, "-hmget")
        assert "+hmget" in await lasting_refusal(context.found([DOCUMENT["text"]]))


@in_event_loop
async def test_optional_commands_can_be_done_without(server):
    set_rule(server, *(f"-{command}" for command in OPTIONAL | FOR_A_CLUSTER))
    async with worker(as_user(server.url)) as context:
        await context.create()
        assert {outcome.status for outcome in await context.store(corpus.unrelated(1000, words=5))} == {"created"}
        assert ["INFO" in warning for warning in await redis_warnings(context)] == [True]


@in_event_loop
async def test_a_forbidden_wait_is_named_and_stops_further_writes(server):
    async with worker(as_user(server.url)) as context:
        await context.create()
    set_rule(server, "-wait")
    async with worker(as_user(server.url), wait_replicas=1) as context:
        assert "+wait" in await lasting_refusal(redis_warnings(context))
        assert "+wait" in await lasting_refusal(context.store([DOCUMENT]))
        assert await context.found([DOCUMENT["text"]]) == [{}]
        with pytest.raises(Problem, match=r"was made on the primary.*\+wait"):
            await context.redis.replicate(b"neardup:barrier")


@in_event_loop
async def test_a_renamed_command_is_named_without_its_arguments(tmp_path):
    renames = [word for command in ("MEMORY", "LPOS") for word in ("--rename-command", command, "")]
    with RedisServer(tmp_path, *renames, kind="redis") as server:
        async with worker(server.url) as context:
            assert "lacks LPOS" in await lasting_refusal(redis_warnings(context))
            detail = await lasting_refusal(context.redis.call("MEMORY", "USAGE", "private"))
    assert "MEMORY" in detail
    assert "private" not in detail


@pytest.mark.parametrize("limit", ["proto-max-bulk-len", "client-query-buffer-limit"])
@in_event_loop
async def test_a_write_over_a_size_limit_is_refused_for_good(server, limit):
    text = corpus.text(1) + " " + random.Random(1).randbytes(3_000_000).hex()
    usual = server.client.config_get(limit)[limit]
    server.client.config_set(limit, "1mb")
    try:
        async with worker(server.url, max_document_bytes=10_000_000) as context:
            await context.create()
            assert limit in await lasting_refusal(context.store([{"id": "huge", "text": text}]))
            assert [outcome.status for outcome in await context.store([DOCUMENT])] == ["created"]
            assert await context.faults() == []
    finally:
        server.client.config_set(limit, usual)


@in_event_loop
async def test_redis_6_is_not_ready(server):
    def claim_version_6(reply):
        return re.sub(rb"version\r\n\$\d+\r\n[\d.]+", b"version\r\n$6\r\n6.2.14", reply)

    with Proxy(server.port, claim_version_6) as proxy:
        async with worker(proxy.url) as context:
            assert "version 6.2.14. Redis 7 or newer" in await lasting_refusal(redis_warnings(context))
