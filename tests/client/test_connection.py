"""Headers, a private CA and a transport, through a real nginx that speaks TLS in front of the service."""

import asyncio
import ssl
import subprocess
from types import SimpleNamespace

import httpx
import pytest

from neardup_client import AsyncClient, Client, File, InvalidInputError, ServiceError, TransportError
from neardup_client._retries import Retries
from tests.proxy import nginx
from tests.servers import free_port, require

GATEWAY = """
listen 127.0.0.1:{port} ssl;
ssl_certificate {folder}/server.pem;
ssl_certificate_key {folder}/server.key;
ssl_client_certificate {folder}/ca.pem;
ssl_verify_client optional;
location / {{
    if ($http_x_team != "search") {{ return 403; }}
    proxy_pass {service};
}}
location /mutual/ {{
    if ($ssl_client_verify != SUCCESS) {{ return 403; }}
    proxy_pass {service}/;
}}
"""
TEAM = {"X-Team": "search"}


def issue(folder, name, *extensions, by=None):
    command = [require("openssl", "openssl"), "req", "-x509", "-nodes", "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", f"{name}.key", "-out", f"{name}.pem"]
    if by:
        command += ["-CA", f"{by}.pem", "-CAkey", f"{by}.key", "-addext", "basicConstraints=CA:FALSE"]
    for extension in extensions:
        command += ["-addext", extension]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def gateway(service, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateway")
    for authority in ("ca", "other-ca"):
        issue(folder, authority, "keyUsage=keyCertSign")
    issue(folder, "server", "subjectAltName=IP:127.0.0.1", by="ca")
    issue(folder, "caller", by="ca")
    port = free_port()
    with nginx(folder, GATEWAY.format(port=port, folder=folder, service=service.url)):
        yield SimpleNamespace(url=f"https://127.0.0.1:{port}", folder=folder, ca=folder / "ca.pem")


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


def test_a_private_ca_and_a_header_get_every_kind_of_call_through(connect, gateway, name):
    # Headers that are shared with other clients often name JSON, which a file and an import's reply are not.
    headers = {**TEAM, "Content-Type": "application/json", "Accept": "application/json"}
    client = connect(gateway.url, verify=gateway.ca, headers=headers)
    assert client.import_documents(name, ["one two three", "four five six"]).created == 2
    assert client.query(name, File(b"one two three")).matches[0].similarity == 1
    assert len(list(client.export(name))) == 2
    with pytest.raises(ServiceError, match="403"):
        connect(gateway.url, verify=str(gateway.ca)).alive()


def test_an_untrusted_certificate_is_refused_at_once(connect, gateway, monkeypatch):
    monkeypatch.setattr(Retries, "pause", lambda _: pytest.fail("It was tried again."))
    for verify in (True, gateway.folder / "other-ca.pem"):
        with pytest.raises(TransportError, match="private CA") as refusal:
            connect(gateway.url, verify=verify, headers=TEAM).alive()
        assert refusal.value.code == "connection_failed"
    with pytest.raises(TransportError, match="mismatch"):
        connect(gateway.url.replace("127.0.0.1", "localhost"), verify=gateway.ca, headers=TEAM).alive()


def test_the_other_ways_to_trust_a_ca(connect, gateway, monkeypatch, tmp_path):
    (tmp_path / "ca.pem").write_bytes(gateway.ca.read_bytes())
    subprocess.run(["openssl", "rehash", tmp_path], check=True)
    monkeypatch.setenv("SSL_CERT_FILE", str(gateway.ca))
    for verify in (tmp_path, True, False):
        assert connect(gateway.url, verify=verify, headers=TEAM).alive().status

    context = ssl.create_default_context(cafile=gateway.ca)
    context.load_cert_chain(gateway.folder / "caller.pem", gateway.folder / "caller.key")
    assert connect(f"{gateway.url}/mutual", verify=context).alive().status


def test_a_transport_makes_the_connections(gateway):
    context = ssl.create_default_context(cafile=gateway.ca)
    with Client(gateway.url, headers=TEAM, transport=httpx.HTTPTransport(verify=context)) as client:
        assert client.alive().status

    async def ask():
        transport = httpx.AsyncHTTPTransport(verify=context)
        async with AsyncClient(gateway.url, headers=TEAM, transport=transport) as client:
            return await client.alive()

    assert asyncio.run(ask()).status
    with pytest.raises(TypeError, match="Give `verify` to it"):
        Client(gateway.url, verify=context, transport=httpx.MockTransport(print))


def test_whose_authorization_is_sent(connect, monkeypatch):
    echo = httpx.MockTransport(lambda request: httpx.Response(200, json={"status": request.headers["Authorization"]}))
    monkeypatch.setenv("NEARDUP_API_KEY", "from-environment")
    assert connect(transport=echo, headers=TEAM).alive().status == "Bearer from-environment"
    assert connect(transport=echo, headers={"authorization": "Basic é\n"}).alive().status == "Basic é"
    with pytest.raises(InvalidInputError, match="not both"):
        connect(transport=echo, api_key="given", headers={"Authorization": "Basic x"})


@pytest.mark.parametrize("headers", [{"X-Token": "secret\r\nX: y"}, {"X-Token: secret": ""}, {"X-Token": None}])
def test_a_faulty_header_is_refused_without_its_value(headers):
    with pytest.raises(InvalidInputError) as refusal:
        Client(headers=headers)
    assert refusal.value.code == "invalid_header"
    assert "secret" not in str(refusal.value)


def test_a_faulty_ca_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("no certificate")
    for verify, cause in [
        (tmp_path / "none", "No such file"),
        (tmp_path / "notes.txt", "PEM"),
        ("", "''"),
        (None, "None"),
    ]:
        with pytest.raises(InvalidInputError, match=cause) as refusal:
            Client(verify=verify)
        assert refusal.value.code == "invalid_ca"
