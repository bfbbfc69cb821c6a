import pytest

from tests.servers import RedisServer


@pytest.fixture(params=["valkey", "redis"])
def server(request, tmp_path):
    """The bundled Valkey and the system's Redis in turn."""
    with RedisServer(tmp_path, "--appendonly", "yes", "--appendfsync", "always", kind=request.param) as running:
        yield running
