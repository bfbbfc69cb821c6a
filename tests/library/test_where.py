import json
import random

import pytest

from neardup.errors import InputError
from neardup.metadata.conditions import values_at
from neardup.metadata.paths import MISSING, value_at
from neardup.metadata.where import Where
from tests import plain_where

AUTHORS = {"authors": [{"name": "Ito", "age": 30}, {"name": "Roy"}]}


def test_random_conditions_agree_with_the_plain_model():
    rng = random.Random(0)
    documents = [plain_where.random_metadata(rng) for _ in range(40)]
    stored = [json.dumps(each).encode() if each else b"" for each in documents]
    passed = 0
    for _ in range(400):
        given = plain_where.random_where(rng)
        expected = [plain_where.passes(given, each) for each in documents]
        assert list(map(Where(given).passes_json, stored)) == expected, given
        passed += sum(expected)
    assert 0.1 < passed / (40 * 400) < 0.9


def test_a_path_leads_somewhere_exactly_if_it_does_for_a_setting():
    rng = random.Random(1)
    for metadata in [plain_where.random_metadata(rng) for _ in range(300)]:
        for path in plain_where.PATHS:
            assert bool(values_at(metadata, path)) == (value_at(metadata, path) is not MISSING)


@pytest.mark.parametrize(
    ("condition", "passing", "failing"),
    [
        (None, [MISSING, None, [1, None]], [0, "", False, []]),
        ({"$ne": None}, [0, []], [MISSING, None]),
        ({"$ne": 1}, [MISSING, None, True, "1", [2]], [1, 1.0, [2, 1]]),
        ({"$nin": [1, "a"]}, [MISSING, None, []], ["a", [0, 1]]),
        ({"$in": []}, [], [MISSING, None, []]),
        ({"$exists": True}, [None, [], False], [MISSING]),
        ({"$gte": 0, "$lt": 5}, [0, 4.5, [-1, 9]], [MISSING, None, 5, "1", True, [[1]]]),
        (True, [True, [True]], [1, "true"]),
        (2**70 + 1, [2**70 + 1], [2**70, float(2**70)]),
        ({"$gt": 2**53}, [2**53 + 1, 10**400], [float(2**53)]),
        ({"$gte": "2025-03-01", "$lt": "2025-03-02"}, ["2025-03-01", "2025-03-01T23:59Z"], ["2025-03-02T00:00Z", 2025]),
        ([1, 2], [[1, 2.0], [[1, 2], 3]], [[2, 1], [True, 2], [1, 2, 3], 1]),
        ({"x": 1, "y": 2}, [{"y": 2, "x": 1}, [{"x": 1, "y": 2}]], [{"x": 1}, {"x": 1, "y": 2, "z": 3}]),
        ({"$eq": {"$gt": 1}}, [{"$gt": 1}], [2]),
    ],
)
def test_what_passes_a_condition(condition, passing, failing):
    where = Where({"f": condition})
    verdicts = [where.passes_json(b"" if f is MISSING else json.dumps({"f": f}).encode()) for f in passing + failing]
    assert verdicts == [True] * len(passing) + [False] * len(failing)


@pytest.mark.parametrize(
    ("given", "metadata", "verdict"),
    [
        ({"authors.name": "Roy", "authors.age": 30}, AUTHORS, True),
        ({"authors.name": {"$ne": "Roy"}}, AUTHORS, False),
        ({"authors.0.name": "Roy"}, AUTHORS, False),
        ({"authors.age": None}, AUTHORS, False),
        ({"authors.2": {"$exists": False}}, AUTHORS, True),
        ({"a.b": 1}, {"a.b": 1, "a": {"b": 2}}, True),
        ({"a.b": 2}, {"a.b": 1, "a": {"b": 2}}, False),
        ({"hosts.example.org.up": True}, {"hosts": {"example.org": {"up": True}}}, True),
        ({"_id.$oid": "x"}, {"_id": {"$oid": "x"}}, True),
        ({"Year": 1}, {"year": 1}, False),
    ],
)
def test_paths(given, metadata, verdict):
    assert Where(given).passes(metadata) == verdict


@pytest.mark.parametrize(
    ("text", "beginning"),
    [
        ('"year > 2020"', "where: This is an object"),
        ("year > 2020", "where: This is not JSON"),
        ('{"a": 1, "a": 2}', "where: An object has 'a' twice"),
        ('{"a": {"$gtee": 1}}', "where.a.$gtee: This operator is unknown. Did you mean `$gte`?"),
        ('{"a": {"$regex": "x"}}', "where.a.$regex: This operator is unknown. Known are"),
        ('{"a": {"$contains": "x"}}', "where.a.$contains: This operator is unknown. A plain value is also found"),
        ('{"$not": {"a": 1}}', "where.$not: This operator is unknown"),
        ('{"$gt": 1}', "where.$gt: This operator goes under a field"),
        ('{"a": {"$or": [1]}}', "where.a.$or: This operator goes above"),
        ('{"$or": [{"a": 1}, {"b": {"$in": 1}}]}', "where.$or[1].b.$in: This takes an array"),
        ('{"$or": []}', "where.$or: This takes an array of conditions"),
        ('{"$and": {"a": 1}}', "where.$and: This takes an array of conditions"),
        ('{"$and": [{}]}', "where.$and[0]: This is an object with a condition"),
        ('{"a": {}}', "where.a: The object has no operator"),
        ('{"a": {"gte": 1}}', "where.a: An operator begins with `$`"),
        ('{"must": [{"key": "a"}]}', "where.must: Conditions are joined by"),
        ('{"a": {"b": {"$gt": 1}}}', "where.a.b.$gt: An operator goes directly under"),
        ('{"a": {"$ne": {"$in": [1]}}}', "where.a.$ne.$in: An operator goes directly under"),
        ('{"a": {"$nin": [{"$gt": 1}]}}', "where.a.$nin[0].$gt: An operator goes directly under"),
        ('{"a": {"$gt": 1, "b": 2}}', "where.a.b: A field cannot stand beside"),
        ('{"a": {"$gt": null}}', "where.a.$gt: This takes a number or a string, not null"),
        ('{"a": {"$lt": true}}', "where.a.$lt: This takes a number or a string"),
        ('{"a": {"$exists": "false"}}', "where.a.$exists: This takes true or false"),
        ('{"a": {"$nin": [1, NaN]}}', "where.a.$nin[1]: JSON cannot express nan"),
        ('{"a": "\\ud800"}', "where: A string holds a lone surrogate"),
    ],
)
def test_a_fault_is_named_with_its_place(text, beginning):
    with pytest.raises(InputError) as refused:
        Where.from_json(text)
    assert refused.value.code == "invalid_where"
    assert refused.value.detail.startswith(beginning)


@pytest.mark.parametrize(
    ("make", "most"),
    [
        (lambda size: json.dumps({"$or": [{"a": 1}] * size}), 1000),
        (lambda size: '{"a":' + "[" * (size - 1) + "]" * (size - 1) + "}", 32),
        (lambda size: '{"a":"' + "x" * (size - 8) + '"}', 1 << 20),
        (lambda size: json.dumps({"a" * size: 1}), 200),
    ],
)
def test_limits(make, most):
    Where.from_json(make(most))
    for size in (most + 1, max(2 * most, 2000)):
        with pytest.raises(InputError, match=f"limit (of|is) {most:,}") as refused:
            Where.from_json(make(size))
        assert refused.value.code == "too_large"
