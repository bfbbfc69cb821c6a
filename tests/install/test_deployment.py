"""The image's health check and the Kubernetes manifests, held against the service that they are to run."""

from pathlib import Path

import pytest
import yaml

from deploy import health_check
from neardup_app.config import DEFAULT_PORT, Config
from neardup_app.server.serve import GRACE_SECONDS
from neardup_client import Client
from tests.servers import Service, free_port

ROOT = Path(__file__).parents[2]
MANIFESTS = ROOT / "deploy" / "kubernetes"
API_KEY = "a-long-secret"


def service_links(name, port):
    """Return the variables that Kubernetes gives a pod for a Service with one port, which is named http."""
    prefix = name.upper().replace("-", "_")
    host = "127.0.0.1"
    return {
        f"{prefix}_SERVICE_HOST": host,
        f"{prefix}_SERVICE_PORT": str(port),
        f"{prefix}_SERVICE_PORT_HTTP": str(port),
        f"{prefix}_PORT": f"tcp://{host}:{port}",
        f"{prefix}_PORT_{port}_TCP": f"tcp://{host}:{port}",
        f"{prefix}_PORT_{port}_TCP_PROTO": "tcp",
        f"{prefix}_PORT_{port}_TCP_PORT": str(port),
        f"{prefix}_PORT_{port}_TCP_ADDR": host,
    }


LINKS = service_links("neardup", 80) | service_links("neardup-redis", 6379) | service_links("neardup-api", 81)


def manifest(path):
    return yaml.safe_load((MANIFESTS / path).read_text())


def pod(folder):
    return manifest(f"{folder}/deployment.yaml")["spec"]["template"]["spec"]


def container(folder):
    (only,) = pod(folder)["containers"]
    return only


def config_of(set_up, monkeypatch):
    """Return the config of a pod of that set-up, in which each value from the Secret is the name of its entry."""
    for variable in container("base")["env"] + container(set_up)["env"]:
        assert variable["name"].removeprefix("NEARDUP_").lower() in Config.model_fields
        monkeypatch.setenv(variable["name"], variable.get("value") or variable["valueFrom"]["secretKeyRef"]["key"])
    return Config()


@pytest.fixture(scope="module")
def linked_service(tmp_path_factory):
    """A service that has an API key and the variables of Kubernetes, as one in a pod has."""
    with Service(tmp_path_factory.mktemp("linked"), env=LINKS | {"NEARDUP_API_KEYS": API_KEY}) as running:
        yield running


def test_service_links_change_no_config(monkeypatch):
    without_links = Config()
    for name, value in LINKS.items():
        monkeypatch.setenv(name, value)
    assert Config() == without_links


def test_the_client_works_among_service_links(linked_service, monkeypatch):
    for name, value in (LINKS | {"NEARDUP_URL": linked_service.url, "NEARDUP_API_KEY": API_KEY}).items():
        monkeypatch.setenv(name, value)
    with Client() as client:
        assert client.add("news", "The ferry leaves at dawn.").status == "created"


@pytest.mark.parametrize(
    ("command", "environment", "address"),
    [
        (["neardup", "serve"], {"NEARDUP_HOST": "0.0.0.0", **LINKS}, ("127.0.0.1", DEFAULT_PORT)),
        (["neardup", "serve"], {"NEARDUP_HOST": "", "NEARDUP_PORT": ""}, ("127.0.0.1", DEFAULT_PORT)),
        (["neardup", "serve"], {"NEARDUP_HOST": "::", "NEARDUP_PORT": "9000"}, ("::1", 9000)),
        (["neardup", "serve", "--host=127.0.0.2", "--port=9001"], {"NEARDUP_PORT": "9000"}, ("127.0.0.2", 9001)),
        (["docker-init", "--", "neardup", "serve", "--port", "9001"], LINKS, ("127.0.0.1", 9001)),
        (["sh", "-c", "neardup serve --workers 2 --port 9001"], {}, ("127.0.0.1", 9001)),
    ],
)
def test_the_health_check_finds_where_the_service_listens(command, environment, address):
    assert health_check.service_address("\0".join(command), environment) == address


def test_the_health_check_passes_only_where_a_service_answers(linked_service):
    assert health_check.find_fault("127.0.0.1", linked_service.port) is None
    assert health_check.find_fault("127.0.0.1", free_port()).startswith("No answer from 127.0.0.1")


@pytest.mark.parametrize("probe", ["startupProbe", "livenessProbe", "readinessProbe"])
def test_probes_pass_without_an_api_key(linked_service, probe):
    request = container("base")[probe]["httpGet"]
    assert request["port"] == container("base")["ports"][0]["name"]
    assert linked_service.get(request["path"]).status_code == 200


@pytest.mark.parametrize("set_up", ["embedded", "redis"])
def test_manifests_agree_with_the_config(set_up, monkeypatch):
    config = config_of(set_up, monkeypatch)
    (port,) = container("base")["ports"]
    assert (config.host, config.port, config.api_keys) == ("0.0.0.0", port["containerPort"], "api-keys")
    assert manifest("base/service.yaml")["spec"]["ports"][0]["targetPort"] == port["name"]
    assert container("base")["readinessProbe"]["timeoutSeconds"] > config.redis_timeout
    assert config.redis_url == {"embedded": None, "redis": "redis-url"}[set_up]


def test_the_embedded_server_has_its_volume_to_itself(monkeypatch):
    (mount,) = container("embedded")["volumeMounts"]
    assert config_of("embedded", monkeypatch).data_dir.is_relative_to(mount["mountPath"])
    deployment = manifest("embedded/deployment.yaml")["spec"]
    assert (deployment["replicas"], deployment["strategy"]["type"]) == (1, "Recreate")


def test_the_grace_period_outlasts_that_of_requests():
    _, pause = container("base")["lifecycle"]["preStop"]["exec"]["command"]
    assert pod("base")["terminationGracePeriodSeconds"] > int(pause) + GRACE_SECONDS


def test_pods_run_as_the_user_of_the_image():
    context = pod("base")["securityContext"]
    assert f"\nUSER {context['runAsUser']}:{context['runAsGroup']}\n" in (ROOT / "Dockerfile").read_text()
