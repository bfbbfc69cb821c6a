"""The client's public names and signatures, which are a promise to its users."""

import ast
import dataclasses
import inspect
import pickle
import pkgutil
import subprocess
import sys
import textwrap

import pytest

import neardup_client
from neardup_client import AsyncClient, Client, NotFoundError

ERRORS = "AccessError ConflictError InvalidInputError JobError NeardupError NotFoundError ServiceError TransportError"
VALUES = """Added Answer Collection Collections Comparison Decision Document File FileWarning FrequentShingles Health
ImportSummary Imported Job Match Passage Plan RecordsPreview Source Sources Stats UpdatedMetadata"""
METHODS = """add alive cancel_job compare create_collection decide decisions delete delete_collection delete_decision
delete_many delete_where documents export extract frequent_shingles get get_collection get_job import_documents
import_file job_result list_collections list_jobs metrics passages plan preview_records query query_collections
query_many ready remove_records start_job stats update_metadata wait_for_job"""


def public(kind):
    return {name for name in vars(kind) if not name.startswith("_")}


def test_the_public_names_are_these():
    assert set(neardup_client.__all__) == {"Client", "AsyncClient", "MinHashLSH", *ERRORS.split(), *VALUES.split()}
    assert public(neardup_client) == set(neardup_client.__all__)
    assert all(module.name.startswith("_") for module in pkgutil.iter_modules(neardup_client.__path__))
    assert public(Client) == {*METHODS.split(), "close"}
    assert public(AsyncClient) == {*METHODS.split(), "aclose"}


def test_values_are_frozen_and_errors_are_one_tree():
    for name in VALUES.split():
        kind = getattr(neardup_client, name)
        assert dataclasses.is_dataclass(kind) and kind.__dataclass_params__.frozen
    assert all(issubclass(getattr(neardup_client, name), neardup_client.NeardupError) for name in ERRORS.split())
    copy = pickle.loads(pickle.dumps(NotFoundError("gone", "It is gone.", 404)))
    assert (type(copy), copy.code, copy.detail, copy.status) == (NotFoundError, "gone", "It is gone.", 404)


def test_both_clients_have_the_same_real_signatures():
    for name in METHODS.split():
        plain = getattr(Client, name)
        awaited = getattr(AsyncClient, name)
        assert list(inspect.signature(plain).parameters) == list(inspect.signature(awaited).parameters)
        assert "args" not in inspect.signature(plain).parameters
        assert plain.__doc__ and plain.__name__ == name
        assert inspect.iscoroutinefunction(awaited) != inspect.isgeneratorfunction(plain)
    assert inspect.signature(Client.query).return_annotation is neardup_client.Answer
    assert inspect.signature(Client.export).return_annotation.__args__ == (neardup_client.Document,)


@pytest.mark.parametrize("name", METHODS.split())
def test_both_clients_have_the_same_defaults_and_documentation(name):
    plain = getattr(Client, name)
    awaited = getattr(AsyncClient, name)
    assert plain.__doc__ == awaited.__doc__
    assert (plain.__defaults__, plain.__kwdefaults__) == (awaited.__defaults__, awaited.__kwdefaults__)


def described_call(method):
    """Return the syntax tree of the method's `self._calls.…(…)`."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(method)))
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    (call,) = [call for call in calls if ast.unparse(call.func).startswith("self._calls.")]
    return call


@pytest.mark.parametrize("name", METHODS.split())
def test_both_clients_pass_on_every_argument(name):
    plain = getattr(Client, name)
    call = described_call(plain)
    assert ast.unparse(call) == ast.unparse(described_call(getattr(AsyncClient, name)))
    passed = [argument.id for argument in call.args] + [keyword.value.id for keyword in call.keywords]
    assert ["self", *passed] == list(inspect.signature(plain).parameters)
    assert all(keyword.arg == keyword.value.id for keyword in call.keywords)


def test_it_loads_nothing_of_the_service():
    code = "import sys, neardup_client; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "httpx" in loaded
    assert not {"neardup_app", "neardup", "numpy", "datasketch", "pydantic", "orjson"} & set(loaded)
