import json
import subprocess
import sys
from pathlib import Path

import jsonschema_rs

from tests.servers import Service, clean_environment, refusal

COMMITTED = Path(__file__).parents[2] / "docs" / "openapi.json"
HOOKS = """
import schemathesis

@schemathesis.serializer("application/x-ndjson")
def as_lines(context, value):
    return str(value).encode(errors="replace")
"""


def assert_example_fits(content, components):
    """Validate the example of one media type. That of NDJSON is a single line, with a schema of its own."""
    if "x-line-schema" in content:
        schema = content["x-line-schema"]
        example = json.loads(content["example"])
    else:
        schema = content["schema"]
        example = content["example"]
    jsonschema_rs.validate(schema | {"components": components}, example)


def test_the_committed_document_is_current(service):
    served = service.get("/openapi.json").json()
    assert served == json.loads(COMMITTED.read_text()), "run `make openapi`, and read the diff"


def test_every_route_has_an_example_that_fits_its_schema():
    spec = json.loads(COMMITTED.read_text())
    for path, operations in spec["paths"].items():
        for operation in operations.values():
            for status, reply in operation["responses"].items():
                if status not in ("200", "201", "202"):
                    continue
                for content in reply["content"].values():
                    assert "example" in content, path
                    assert_example_fits(content, spec["components"])
            body = operation.get("requestBody", {"content": {}})
            for content in body["content"].values():
                if "example" in content:
                    assert_example_fits(content, spec["components"])


def test_unknown_routes_and_methods_get_problem_documents(service):
    assert refusal(service.get("/v1/nothing")) == (404, "not_found")
    assert refusal(service.patch("/v1/compare")) == (405, "method_not_allowed")


def test_generated_requests_find_no_500_and_no_reply_off_the_schema(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with Service(tmp_path) as service:
        service.create("news", passages=True)
        service.add("news", "ferry", "The harbour ferry will run every twenty minutes from Monday.")
        (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.name" = "news"\n')
        (tmp_path / "hooks.py").write_text(HOOKS)
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        command += ["--checks", checks]
        command += ["--seed", "1", "--max-examples", "15", "--phases", "examples,coverage,fuzzing", "--warnings", "off"]
        command += ["--exclude-operation-id", "delete_collection", "--suppress-health-check", "all"]
        result = subprocess.run(
            command,
            cwd=tmp_path,
            env=clean_environment(SCHEMATHESIS_HOOKS="hooks"),
            capture_output=True,
            text=True,
            check=False,
        )
        assert result.returncode == 0, result.stdout[-5000:] + result.stderr[-2000:]
        assert '"level":"error"' not in service.log
