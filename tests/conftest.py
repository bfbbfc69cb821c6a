"""Fixtures for all tests."""

import collections
import gc
import itertools

import pytest
from _pytest.assertion import rewrite
from hypothesis import HealthCheck, settings

from tests.servers import Service
from tests.startup.sitecustomize import untraced

# These take long for their number of tests. They start first, so that no process is left alone with one at the end.
_SLOW_FILES = [
    "tests/api/test_openapi.py",
    "tests/install/test_wheel.py",
    "tests/test_docs.py",
    "tests/cli/test_dedupe_on_ray.py",
    "tests/server/",
    "tests/console/",
    "tests/library/test_kernel_cache.py",
    "tests/library/test_text.py",
    "tests/store/test_model.py",
    "tests/store/test_failover.py",
    "tests/cli/",
    "tests/test_warm_up.py",
    "tests/api/",
    "tests/batch/",
]

_collection_numbers = itertools.count()

# Property tests draw the same examples on every run, and never fail for being slow.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# Every process rewrites the assertions of every test file, which is slow under coverage.
rewrite._rewrite_test = untraced(rewrite._rewrite_test)


def pytest_collection():
    gc.disable()  # Collecting tests makes many objects and little garbage.


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Put the slow files first, and otherwise those with most tests."""
    sizes = collections.Counter(item.path for item in items)

    def place(item):
        slow = (rank for rank, start in enumerate(_SLOW_FILES) if item.nodeid.startswith(start))
        return next(slow, len(_SLOW_FILES)), -sizes[item.path], item.path

    items.sort(key=place)


def pytest_collection_finish():
    gc.freeze()
    gc.enable()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One service on its embedded server, shared by the tests that only need collections of their own."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture
def name():
    """A collection name that no other test has."""
    return f"c{next(_collection_numbers)}"
