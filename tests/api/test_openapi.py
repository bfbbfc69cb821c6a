import json
import re
import subprocess
import sys
from pathlib import Path

import jsonschema_rs

from tests.servers import Service, clean_environment, refusal

COMMITTED = Path(__file__).parents[2] / "docs" / "openapi.json"
HOOKS = Path(__file__).with_name("fuzzing_hooks.py")
RANDOM_CASES = 350
"""The operations share these equally, so that a new route does not make the test longer."""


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


def test_no_field_of_a_request_has_a_default_that_a_generator_would_require():
    spec = json.loads(COMMITTED.read_text())
    schemas = spec["components"]["schemas"]
    bodies = [operation.get("requestBody") for path in spec["paths"].values() for operation in path.values()]
    reached = set()
    while names := set(re.findall(r'"#/components/schemas/(\w+)"', json.dumps(bodies))) - reached:
        reached |= names
        bodies = [schemas[name] for name in names]
    assert reached > {"RebuildJob", "CountMinRequest", "WhereOperators"}
    fields = {(name, field): each for name in reached for field, each in schemas[name]["properties"].items()}
    assert [place for place, field in fields.items() if "default" in field] == []
    assert fields["Query", "limit"]["description"].endswith("Default: `10`.")


def test_unknown_routes_and_methods_get_problem_documents(service):
    assert refusal(service.get("/v1/nothing")) == (404, "not_found")
    assert refusal(service.patch("/v1/compare")) == (405, "method_not_allowed")


def test_generated_requests_find_no_500_and_no_reply_off_the_schema(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with Service(tmp_path) as service:
        service.create("news", passages=True)
        service.add("news", "ferry", "The harbour ferry will run every twenty minutes from Monday.")
        (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.name" = "news"\n')
        operations = sum(map(len, service.get("/openapi.json").json()["paths"].values()))
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        command += ["--checks", checks]
        command += ["--seed", "1", "--max-examples", str(RANDOM_CASES // operations)]
        command += ["--phases", "examples,coverage,fuzzing", "--warnings", "off"]
        command += ["--exclude-operation-id", "delete_collection", "--suppress-health-check", "all"]
        result = subprocess.run(
            command,
            cwd=tmp_path,
            env=clean_environment(SCHEMATHESIS_HOOKS=str(HOOKS)),
            capture_output=True,
            text=True,
            check=False,
        )
        assert result.returncode == 0, result.stdout[-5000:] + result.stderr[-2000:]
        assert '"level":"error"' not in service.log
        assert f"Tested: {operations - 1}\n" in result.stdout
