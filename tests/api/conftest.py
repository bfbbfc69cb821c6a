import pytest


@pytest.fixture
def path(name):
    """The path of the test's own collection."""
    return f"/v1/collections/{name}"
