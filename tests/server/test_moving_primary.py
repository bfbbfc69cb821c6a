"""The service follows a primary that moves: behind one name, by Sentinel, or as a cluster with new addresses."""

import contextlib
import signal
import subprocess

import pytest
import redis

from neardup_app.errors import Problem
from neardup_app.service.process.health import redis_warnings
from neardup_app.store.redis import primary as following
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.server.redis_proxy import Proxy
from tests.server.redis_setups import lasting_refusal, make_certificate, until
from tests.servers import RedisServer, Service, eventually, free_port, require

DOCUMENT = {"id": "a", "text": "one two three"}
QUICK_SYNC = ("--repl-diskless-sync-delay", 0)


@pytest.fixture(autouse=True)
def watch_often(monkeypatch):
    monkeypatch.setattr(following, "WATCH_SECONDS", 0.05)


@pytest.fixture
def pair(tmp_path):
    with RedisServer(tmp_path / "old", *QUICK_SYNC) as old, RedisServer(tmp_path / "new", *QUICK_SYNC) as new:
        new.client.replicaof("127.0.0.1", old.port)
        yield old, new


def wait_for_copy(primary, replica):
    marker = primary.client.incr("marker")
    eventually(lambda: replica.client.info().get("master_link_status") == "up")
    eventually(lambda: replica.client.get("marker") == b"%d" % marker)


def fail_over(old, new, proxy):
    """Swap the roles. The old primary follows a port where nothing listens, so that what it holds grows stale."""
    wait_for_copy(old, new)
    new.client.replicaof("NO", "ONE")
    proxy.target = new.port
    old.client.replicaof("127.0.0.1", free_port())


@in_event_loop
async def test_a_process_that_only_reads_leaves_a_demoted_primary_with_every_connection(pair):
    old, new = pair
    with Proxy(old.port) as proxy:
        async with worker(proxy.url + "?client_name=reader") as reader, worker(new.url) as writer:
            await reader.create()
            await reader.store(corpus.unrelated(1000, words=5))
            await reader.redis.call("EXISTS", "x" * 50_000)
            await reader.redis.call_in_sequence(b"", [("WAIT", 0, 1)])
            assert [client["name"] for client in old.client.client_list()].count("reader") == 4
            fail_over(old, new, proxy)
            await writer.store([DOCUMENT])

            async def has_left():
                is_fresh = await reader.found([DOCUMENT["text"]]) == [{"a": 1.0}]
                return is_fresh and "reader" not in {client["name"] for client in old.client.client_list()}

            await until(has_left)


@in_event_loop
async def test_a_demoted_primary_is_not_read_while_the_name_still_leads_to_it(pair):
    old, _ = pair
    async with worker(old.url) as context:
        await context.create()
        old.client.replicaof("127.0.0.1", free_port())
        for step in (lambda: redis_warnings(context), context.catalog.names):
            with pytest.raises(Problem, match="it is a replica"):
                await step()


@in_event_loop
async def test_a_replica_can_be_read_but_is_not_ready(pair):
    old, new = pair
    async with worker(old.url) as on_primary, worker(new.url) as on_replica:
        await on_primary.create()
        await on_primary.store([DOCUMENT])
        wait_for_copy(old, new)
        assert await on_replica.faults() == []
        with pytest.raises(Problem, match="it is a replica"):
            await redis_warnings(on_replica)


def test_writes_and_jobs_go_on_at_once_after_a_failover_behind_one_name(pair, tmp_path):
    old, new = pair
    with Proxy(old.port) as proxy, Service(tmp_path, "--redis-url", proxy.url) as service:
        service.load("c", [DOCUMENT])
        service.job("c", kind="pairs")
        fail_over(old, new, proxy)
        assert service.add("c", "b", DOCUMENT["text"])["status"] == "created"
        assert len(service.job("c", kind="pairs")[1]) == 1


class Watched:
    """A primary, its replica and two sentinels, with TLS and passwords. Plain ports serve the test's own clients."""

    def __init__(self, folder, stack):
        certificate, key = make_certificate(folder)
        self.trust = f"ssl_ca_certs={certificate}"
        tls = {"cert-file": certificate, "key-file": key, "ca-cert-file": certificate, "replication": "yes"}
        self._tls = [word for name, value in tls.items() for word in (f"--tls-{name}", str(value))]
        self._tls += ["--tls-auth-clients", "no"]
        self.old, old_port = self._start_server(folder / "old", stack)
        self.new, _ = self._start_server(folder / "new", stack, "--replicaof", "127.0.0.1", old_port)
        wait_for_copy(self.old, self.new)
        self.sentinels = [self._start_sentinel(folder, stack, old_port) for _ in range(2)]

    def url(self, name="main", password="s%40cret"):
        hosts = ",".join(f"127.0.0.1:{port}" for _, _, port in self.sentinels)
        return f"rediss+sentinel://:data@{hosts}/{name}/3?sentinel_password={password}&{self.trust}"

    def _start_server(self, folder, stack, *options):
        port = free_port()
        options = (*options, *self._tls, *QUICK_SYNC, "--tls-port", port, "--requirepass", "data")
        server = stack.enter_context(RedisServer(folder, *options, "--masterauth", "data", kind="redis"))
        server.client.connection_pool.connection_kwargs["password"] = "data"
        return server, port

    def _start_sentinel(self, folder, stack, primary_port):
        port, tls_port = free_port(), free_port()
        config = folder / f"{port}.conf"
        config.write_text(
            f"bind 127.0.0.1\nport {port}\ntls-port {tls_port}\nrequirepass s@cret\n"
            f"sentinel monitor main 127.0.0.1 {primary_port} 1\nsentinel auth-pass main data\n"
        )
        command = [require("redis-server", "redis-server"), config, "--sentinel", *self._tls]
        process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL))
        stack.callback(process.kill)
        client = stack.enter_context(redis.Redis("127.0.0.1", port, password="s@cret", protocol=2, retry=None))
        eventually(lambda: succeeds(client.ping))
        return process, client, tls_port


def succeeds(step):
    with contextlib.suppress(redis.RedisError):
        step()
        return True


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Watched(tmp_path_factory.mktemp("sentinel"), stack)


@in_event_loop
async def test_mistakes_about_sentinels_are_named(watched):
    _, _, port = watched.sentinels[0]
    causes = {
        watched.url(name="other"): "knows no primary named 'other'",
        watched.url(password="mistaken"): "sentinel_password",
        f"rediss://:s%40cret@127.0.0.1:{port}/3?{watched.trust}": "leads to a Sentinel",
        f"redis+sentinel://127.0.0.1:{watched.old.port}/main?sentinel_password=data": "not a sentinel",
        watched.url().replace(watched.trust, ""): "certificate is not trusted",
    }
    for url, cause in causes.items():
        async with worker(url) as context:
            assert cause in await lasting_refusal(until(lambda: redis_warnings(context)))


@in_event_loop
async def test_a_failover_by_sentinel_is_followed_though_the_first_sentinel_is_dead(watched):
    (first, _, _), (_, second, _) = watched.sentinels
    async with worker(watched.url()) as context:
        await until(lambda: redis_warnings(context))
        await context.create()
        await context.store([DOCUMENT])
        wait_for_copy(watched.old, watched.new)
        first.kill()
        eventually(lambda: succeeds(lambda: second.execute_command("SENTINEL", "FAILOVER", "main")))
        eventually(lambda: watched.new.client.info()["role"] == "master")
        watched.new.client.execute_command("EVAL", "redis.call('SELECT', 3) redis.call('SET', 'is-new', 1)", 0)
        await until(lambda: context.redis.call("GET", "is-new"))
        await context.store([DOCUMENT | {"id": "b"}])
        assert await context.found([DOCUMENT["text"]]) == [{"a": 1.0, "b": 1.0}]
        assert await context.faults() == []


@in_event_loop
async def test_a_cluster_is_found_again_by_its_name_when_its_addresses_change(tmp_path):
    def node(name):
        return RedisServer(tmp_path / name, "--cluster-enabled", "yes", "--cluster-port", free_port(), kind="redis")

    with node("dying") as dying, node("hanging") as hanging, node("last") as last, Proxy(dying.port) as proxy:
        servers = (dying, hanging, last)
        for server in servers:
            server.client.config_set("cluster-announce-ip", "127.0.0.1")
            server.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        for server in servers:
            eventually(lambda server=server: succeeds(lambda: server.client.set("port", server.port)))

        async with worker(proxy.url, redis_timeout=0.5) as context:

            async def reaches(server):
                return int(await context.redis.call("GET", "port")) == server.port

            await until(lambda: reaches(dying))
            proxy.target = hanging.port
            dying.kill()
            await until(lambda: reaches(hanging))
            proxy.target = last.port
            hanging.process.send_signal(signal.SIGSTOP)
            await until(lambda: reaches(last))
