"""Hold a reply against the OpenAPI document, more strictly than a client would: it may have no field beyond it."""

import json

import jsonschema_rs


def assert_described(document, method, path, status, media_type, body):
    replies = document["paths"][path][method.lower()]["responses"]
    reply = replies["4XX" if 400 <= status < 500 else str(status)]
    if "content" not in reply:
        assert not body
        return
    content = reply["content"][media_type]
    if not media_type.endswith("json"):
        return
    schemas = document["components"]["schemas"]
    closed = {name: {"additionalProperties": "properties" not in each} | each for name, each in schemas.items()}
    schema = content.get("x-line-schema", content["schema"]) | {"components": {"schemas": closed}}
    for line in body.split("\n")[:-1] if "x-line-schema" in content else [body]:
        jsonschema_rs.validate(schema, json.loads(line))
