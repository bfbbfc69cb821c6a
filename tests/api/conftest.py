import pytest


@pytest.fixture
def path(name):
    return f"/v1/collections/{name}"
