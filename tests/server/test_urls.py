import socket

import pytest

from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.redis_url import provide_redis
from neardup_app.service.process.health import redis_warnings
from neardup_app.store.redis.address import parse_address
from neardup_app.store.redis.wire import Wire
from tests.inprocess import in_event_loop, worker
from tests.server.redis_setups import lasting_refusal, make_certificate
from tests.servers import RedisServer, Service, free_port


def test_tls_with_a_password_and_a_database_number(tmp_path):
    certificate, key = make_certificate(tmp_path)
    port = free_port()
    options = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    url = f"rediss://:p%40ss-word@127.0.0.1:{port}/3?ssl_ca_certs={certificate}"
    with (
        RedisServer(tmp_path, *options, "--requirepass", "p@ss-word", kind="redis") as server,
        Service(tmp_path, env={"NEARDUP_REDIS_URL": url}) as service,
    ):
        service.load("c", [{"id": letter, "text": "one two three"} for letter in "ab"])
        assert len(service.job("c", kind="pairs")[1]) == 1
        server.client.connection_pool.connection_kwargs["password"] = "p@ss-word"
        assert list(server.client.info("keyspace")) == ["db3"]
        assert "ss-word" not in service.log


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    options = ["--requirepass", "right", "--user", "open", "on", "nopass", "~*", "+@all", "--appendonly", "yes"]
    with RedisServer(tmp_path_factory.mktemp("urls"), *options) as server:
        yield server


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://:mistaken@{}", "password"),
        ("redis://mistaken@{}", "password"),
        ("redis://{}", "password"),
        ("redis://:right@{}/99", "DB index"),
        ("rediss://:right@{}?ssl_ca_certs=/no/such/file", "cannot be read"),
    ],
)
@in_event_loop
async def test_a_mistake_in_the_url_is_named_but_no_password_is_quoted(server, url, cause):
    async with worker(url.format(f"127.0.0.1:{server.port}")) as context:
        detail = await lasting_refusal(redis_warnings(context))
    assert cause in detail
    assert "mistaken" not in detail


@in_event_loop
async def test_a_user_without_a_password_is_logged_in(server):
    async with worker(server.url.replace("//", "//open@")) as context:
        assert await context.redis.call("ACL", "WHOAMI") == b"open"


@in_event_loop
async def test_what_has_no_effect_is_warned_of(server):
    url = f"{server.url}/one?password=right&socket_timeout=3&decode_responses=yes&socket_connect_timeout=30"
    async with worker(url) as context:
        first, second, third = await redis_warnings(context)
    assert "decode_responses" in first and "--redis-timeout" in second and "database 0" in third


@pytest.mark.skipif(not hasattr(socket, "TCP_KEEPIDLE"), reason="the option has another name on this system")
@in_event_loop
async def test_keepalive_notices_a_dead_server_within_a_minute_unless_turned_off(server):
    async def keepalive_of(url):
        wire = await Wire.connect(parse_address(url).server, 30)
        connection = wire._transport.get_extra_info("socket")
        is_on = connection.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        options = (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT)
        times = [connection.getsockopt(socket.IPPROTO_TCP, option) for option in options]
        wire.close()
        return times if is_on else None

    assert await keepalive_of(server.url) == [30, 5, 3]
    assert await keepalive_of(server.url + "?socket_keepalive=false") is None


def test_the_parts_of_a_sentinel_url():
    address = parse_address("redis+sentinel://me:p%2Cw@one,[::1]:7,[::2]/my%20set/4?sentinel_username=watcher")
    assert [(each.host, each.port) for each in address.sentinels] == [("one", 26379), ("::1", 7), ("::2", 26379)]
    assert {(each.username, each.password, each.database) for each in address.sentinels} == {("watcher", None, 0)}
    assert (address.server.username, address.server.password, address.server.database) == ("me", "p,w", 4)
    assert (address.primary_name, address.warnings) == ("my set", ())


@pytest.mark.parametrize("rest", ["one", "one,/main", "one:port/main", "one/main/x", "one/main?unknown=1"])
def test_a_bad_sentinel_url_stops_the_start(rest):
    config = Config(redis_url=f"redis+sentinel://:secret@{rest}")
    with pytest.raises(StartError, match=r"redis\+sentinel://") as caught, provide_redis(config):
        pass
    assert "secret" not in str(caught.value)


@in_event_loop
async def test_a_command_is_sent_again_if_its_connection_is_closing(tmp_path):
    with RedisServer(tmp_path) as running:
        async with worker(running.url) as context:
            await context.redis.call("SET", "a", "1")
            context.redis._server._lanes["small"]._transport.abort()  # the wire hears of it in the loop's next turn
            assert await context.redis.call("GET", "a") == b"1"
