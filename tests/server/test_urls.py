import subprocess

import pytest

from neardup_app.errors import Problem
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer, Service, free_port, require


def test_tls_with_a_password_and_a_database_number(tmp_path):
    certificate = tmp_path / "certificate.pem"
    key = tmp_path / "key.pem"
    port = free_port()
    command = [require("openssl", "openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    subprocess.run(
        [*command, "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate], check=True
    )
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


@in_event_loop
async def test_a_wrong_password_is_named_but_not_quoted(tmp_path):
    with RedisServer(tmp_path, "--requirepass", "right") as server:
        async with worker(server.url.replace("//", "//:mistaken@")) as context:
            with pytest.raises(Problem, match="password") as caught:
                await context.catalog.names()
    assert "mistaken" not in caught.value.detail
