"""Fixtures for all tests."""

import itertools

import pytest
from hypothesis import HealthCheck, settings

from tests.servers import Service

_collection_numbers = itertools.count()

# Property tests draw the same examples on every run, and never fail for being slow.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One service on its embedded server, shared by the tests that only need collections of their own."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture
def name():
    """A collection name that no other test has."""
    return f"c{next(_collection_numbers)}"
