"""Generate a TypeScript client with the tools' defaults, compile it, and run it and the documented examples."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.api.described import assert_described
from tests.servers import clean_environment, require

SOURCES = Path(__file__).with_name("typescript")
PAGE = Path(__file__).parents[2] / "docs" / "other-languages.md"


def run(folder, *command):
    environment = clean_environment(no_proxy="*", REDOCLY_TELEMETRY="off")
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False, timeout=300
    )
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-2000:]
    return done.stdout


def examples_in(language):
    return "".join(block.split("```")[0] for block in PAGE.read_text().split(f"```{language}\n")[1:])


def write_source(path, source, service):
    path.write_text(source.replace("http://localhost:8000", service.url))


@pytest.fixture(scope="module")
def document(service):
    return service.get("/openapi.json").json()


@pytest.fixture(scope="module")
def compiled(service, document, tmp_path_factory):
    """A folder with the generated types, and with the programs compiled against them."""
    require("node", "nodejs")
    generate, tsc = (
        require(SOURCES / "node_modules" / ".bin" / tool, "npm, with which `make test` installs the TypeScript tools")
        for tool in ("openapi-typescript", "tsc")
    )
    folder = tmp_path_factory.mktemp("typescript")
    (folder / "node_modules").symlink_to(SOURCES / "node_modules")
    (folder / "package.json").write_text('{"type": "module"}')
    (folder / "openapi.json").write_text(json.dumps(document))
    sources = {path.name: path.read_text() for path in SOURCES.glob("*.ts")} | {"page.ts": examples_in("typescript")}
    for name, source in sources.items():
        write_source(folder / name, source, service)
    run(folder, generate, "openapi.json", "-o", "neardup.d.ts")
    run(folder, tsc, "--strict", "--module", "nodenext", "--target", "es2022", "--skipDefaultLibCheck", *sources)
    return folder


@pytest.fixture(scope="module")
def exchanges(compiled):
    return [json.loads(line) for line in run(compiled, "node", "tour.js").splitlines()]


def test_no_object_is_typed_as_empty(compiled):
    lines = (compiled / "neardup.d.ts").read_text().splitlines()
    # At the top level, the generator gives this type to the sections that the document does not have.
    assert [line for line in lines if "Record<string, never>" in line and not line.startswith("export")] == []


def test_the_client_has_called_every_route(document, exchanges):
    called = {(each["method"].lower(), each["path"]) for each in exchanges if each["status"] < 300}
    routes = {(method, path) for path, operations in document["paths"].items() for method in operations}
    assert routes - called == set(), "call these in typescript/tour.ts"


def test_replies_fit_the_document_and_have_no_field_that_it_lacks(document, exchanges):
    for each in exchanges:
        assert_described(document, each["method"], each["path"], each["status"], each.get("mediaType"), each["body"])


def test_the_typescript_examples_print_what_their_comments_say(compiled):
    said = [line.split("; // ")[1] for line in examples_in("typescript").splitlines() if "console.log" in line]
    assert run(compiled, "node", "page.js").splitlines() == said


def test_the_java_example_works(service, tmp_path):
    write_source(tmp_path / "Example.java", examples_in("java"), service)
    quick_start = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
    output = run(tmp_path, require("java", "default-jdk-headless"), *quick_start, "Example.java")
    *imported, answer = map(json.loads, output.splitlines())
    assert [line["status"] for line in imported] == ["created", "created"]
    assert [match["id"] for match in answer["matches"]] == ["a"]
