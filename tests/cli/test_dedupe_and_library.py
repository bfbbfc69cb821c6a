"""`neardup.deduplicate` finds the groups that `neardup dedupe --json` prints."""

import dataclasses
import random

import pyarrow
import pytest

from neardup import deduplicate
from tests.cli.texts import text, write
from tests.servers import ndjson


def make_records(count, seed):
    generator = random.Random(seed)
    return [
        {
            "id": f"{seed}-{number}",
            "text": f"{text(generator.randrange(30))} {text(-number - 999 * seed, words=generator.randrange(25))}",
            "title": text(generator.randrange(40), words=6),
            "year": generator.choice([2011, 2012, None]),
            "tenant": generator.choice("ab"),
        }
        for number in range(count)
    ]


RECORDS, REFERENCES = make_records(90, seed=1), make_records(8, seed=2)


def printed(member):
    """Return what the command says of a keeper, a duplicate or a link, under the library's names."""
    known = {name: member[name] for name in ("id", "similarity", "fields", "text", "differences") if name in member}
    return known | {"index": member["line"] - 1} | ({"link": printed(member["link"])} if "link" in member else {})


def returned(member):
    def without_defaults(pairs):
        return {name: value for name, value in pairs if value is not None and name not in ("is_reference", "contained")}

    return dataclasses.asdict(member, dict_factory=without_defaults)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--include text --include differences", {"include": ["text", "differences"]}),
        ("--unit char --keep longest --boilerplate", {"unit": "char", "keep": "longest", "boilerplate": True}),
        ("--method components --scope tenant", {"method": "components", "scope": "tenant"}),
        ("--size 2 --must-agree year --keep max:year", {"size": 2, "must_agree": ["year"], "keep": "max:year"}),
        ("--field text=3 --field title --threshold 0.5", {"fields": {"text": 3, "title": 1}, "threshold": 0.5}),
        ("--text-field title --id-field tenant", {"text_field": "title", "id_field": "tenant"}),
        ("--against references.jsonl", {"against": REFERENCES}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_groups_are_the_same(run, flags, keywords):
    write("in.jsonl", ndjson(RECORDS))
    write("references.jsonl", ndjson(REFERENCES))
    groups = run("dedupe", "in.jsonl", "--json", *flags.split()).json
    expected = [(printed(group["keep"]), list(map(printed, group["duplicates"]))) for group in groups]
    assert len(expected) > 3
    for records in (RECORDS, pyarrow.Table.from_pylist(RECORDS)):
        found = deduplicate(records, **keywords).groups
        assert [(returned(group.keeper), list(map(returned, group.duplicates))) for group in found] == expected
        assert [group.keeper.is_reference for group in found] == ["reference" in group["keep"] for group in groups]
