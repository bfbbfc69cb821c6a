"""Hooks for schemathesis, which keep the number of its requests from growing with the API."""

import random
from collections import Counter

import schemathesis

SURE_EDGE_CASES = 2000
"""The operations share these equally. Beyond its share, an operation's cases are sampled ever more thinly."""

_edge_cases = Counter()


@schemathesis.serializer("application/x-ndjson")
def as_lines(context, value):
    return str(value).encode(errors="replace")


@schemathesis.hook
def before_load_schema(context, raw_schema):
    """Flatten `where`, whose nesting would take thousands of cases in each route that has it. It has its own tests."""
    del raw_schema["components"]["schemas"]["Where"]["properties"]


@schemathesis.hook
def filter_case(context, case):
    if case.meta.phase.name != "coverage":
        return True
    label = case.operation.label
    _edge_cases[label] += 1
    number = _edge_cases[label]
    share = SURE_EDGE_CASES / case.operation.schema.statistic.operations.total
    return random.Random(f"{label} {number}").random() < share / number
