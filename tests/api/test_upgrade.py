"""A request that offers to switch protocols is answered in HTTP/1.1, with its whole body heard."""

import asyncio
import re
import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest
import uvicorn
from uvicorn.server import ServerState

from neardup_app.server.http_protocol import UpgradeIgnoringProtocol
from tests import corpus
from tests.inprocess import in_event_loop
from tests.servers import clean_environment, ndjson, require

CALLERS = Path(__file__).with_name("callers")
H2C = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAAAAIAAAAB\r\n"
OFFERS = {
    "h2c": H2C,
    "websocket": b"upgrade: websocket\r\nconnection: keep-alive, upgrade\r\nX-Empty:\r\n",
    "several": b"UPGRADE: TLS/1.3\r\nUpgrade: other\r\nProxy-Connection: upgrade\r\n",
}


def run(*command):
    environment = clean_environment(no_proxy="*")
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True, timeout=180).stdout


def assert_stored(service, name, ids):
    assert service.call("GET", f"collections/{name}")["threshold"] == 0.9
    assert {document["id"] for document in service.export(name)} == set(ids)
    assert "upgrade" not in service.log.lower()


def test_java(service, name, path):
    quick_start = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
    run(require("java", "default-jdk-headless"), *quick_start, CALLERS / "Caller.java", service.url + path)
    assert_stored(service, name, ["sized", "chunked", "expected"])


def test_node(service, name, path):
    assert run(require("node", "nodejs"), CALLERS / "caller.mjs", service.url + path) == "created\n"
    assert_stored(service, name, ["sized", "chunked"])


@pytest.mark.parametrize("header", ["Expect:", "Expect: 100-continue", "Transfer-Encoding: chunked"])
def test_curl_with_a_body_of_many_packets(service, name, path, tmp_path, header):
    documents = [{"id": str(number), "text": corpus.text(number)} for number in range(500)]
    (tmp_path / "body").write_bytes(ndjson(documents))
    curl = [require("curl", "curl"), "--http2", "--fail", "-H", header]
    run(*curl, "-X", "PUT", "-d", '{"threshold": 0.9}', service.url + path)
    run(*curl, "--data-binary", f"@{tmp_path / 'body'}", f"{service.url}{path}/import")
    assert_stored(service, name, [document["id"] for document in documents])


async def echo(scope, receive, send):
    """Answer with the path and the body, in angle brackets."""
    body = b""
    while True:
        message = await receive()
        body += message["body"]
        if not message["more_body"]:
            break
    await send({"type": "http.response.start", "status": 200})
    await send({"type": "http.response.body", "body": b"<%s %s>" % (scope["raw_path"], body)})


class Connection:
    """The protocol with no socket, since a socket would not keep the packets as they were cut."""

    CONFIG = uvicorn.Config(echo, ws="none", log_config=None, access_log=False, proxy_headers=False)

    def __init__(self):
        self.written = bytearray()
        self._state = ServerState()
        transport = Mock(spec=[], write=self.written.extend, get_extra_info=lambda name: None, is_closing=lambda: False)
        transport.close = transport.pause_reading = transport.resume_reading = lambda: None
        self._protocol = UpgradeIgnoringProtocol(self.CONFIG, self._state, {})
        self._protocol.connection_made(transport)

    async def feed(self, *packets):
        for packet in packets:
            self._protocol.data_received(packet)
            await asyncio.sleep(0)

    async def echoes(self):
        while self._state.tasks:
            await asyncio.wait(self._state.tasks)
        return re.findall(rb"<(.*?)>", self.written, re.DOTALL)


@pytest.mark.parametrize("offer", OFFERS.values(), ids=OFFERS)
@in_event_loop
async def test_pipelined_requests_are_heard_wherever_they_are_cut(offer, caplog):
    lookalike = b"GET /inner HTTP/1.1\r\n\r\n"
    stream = b"".join(
        [
            b"POST /sized HTTP/1.1\r\n%sContent-Length: %d\r\n\r\n%s" % (offer, len(lookalike), lookalike),
            b"POST /plain HTTP/1.1\r\nContent-Length: 2\r\n\r\nab",
            b"GET /empty HTTP/1.1\r\n%s\r\n" % offer,
            b"POST /chunked HTTP/1.1\r\nTransfer-Encoding: chunked\r\n%s\r\n1\r\nc\r\n2\r\nde\r\n0\r\n\r\n" % offer,
            b"POST /last HTTP/1.1\r\n%sConnection: close\r\nContent-Length: 1\r\n\r\nf" % offer,
        ]
    )
    cuts = [[stream[:place], stream[place:]] for place in range(1, len(stream))]
    single_bytes = [bytes([byte]) for byte in stream]
    for packets in [[stream], single_bytes, *cuts]:
        connection = Connection()
        await connection.feed(*packets)
        assert await connection.echoes() == [
            b"/sized " + lookalike,
            b"/plain ab",
            b"/empty ",
            b"/chunked cde",
            b"/last f",
        ]
    assert not caplog.records


@in_event_loop
async def test_a_caller_that_waits_is_told_to_continue():
    connection = Connection()
    await connection.feed(b"POST / HTTP/1.1\r\n%sExpect: 100-continue\r\nContent-Length: 1\r\n\r\n" % H2C)
    assert connection.written == b"HTTP/1.1 100 Continue\r\n\r\n"
    await connection.feed(b"a")
    assert await connection.echoes() == [b"/ a"]


@pytest.mark.parametrize(
    "head",
    [
        b"CONNECT localhost:1 HTTP/1.1\r\n",
        b"CONNECT localhost:1 HTTP/1.1\r\n" + H2C,
        b"POST / HTTP/1.1\r\n" + H2C + b"Content-Length: 1\r\nTransfer-Encoding: chunked\r\n",
    ],
)
@in_event_loop
async def test_a_tunnel_or_an_unclear_length_is_refused(head):
    connection = Connection()
    await connection.feed(head + b"\r\n")
    assert await connection.echoes() == []
    assert connection.written.startswith(b"HTTP/1.1 400")
