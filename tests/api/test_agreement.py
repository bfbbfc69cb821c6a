"""Under the same settings, every way of asking finds the same pairs, and `dedupe` the same groups."""

import itertools
import json
import random

import pytest

from neardup import deduplicate

FOOTER = "This message is confidential and is meant only for the person to whom it is addressed."
DISGUISES = [
    lambda text: text,
    lambda text: text.replace("e", "é").upper(),
    lambda text: f"<p>{text}</p> https://example.org/a/b/c/d/e/f/g/h/i/j/k/l",
    lambda text: f"{text}\n{FOOTER}",
    lambda text: text.replace(" ", " + ", 6),
    lambda text: text.rsplit(" ", 2)[0],
]
SETTINGS = [
    {"preset": "web", "scope": "tenant", "boilerplate_text": [FOOTER]},
    {"preset": "code", "threshold": 0.5, "must_agree": ["year"]},
    {"preset": "noisy", "same_numbers": True},
    {"preset": "citations", "scope": "tenant"},
    {"fields": {"text": {}, "title": {"weight": 2}}, "must_agree": ["year"]},
]


def make_documents():
    """Return four families, whose members differ in the ways that the settings ignore or heed."""
    rng = random.Random(14)

    def words(count):
        return " ".join("".join(rng.choices("abcdeefghiklmnoprstu", k=6)) for _ in range(count))

    documents = []
    for _ in range(4):
        text, title, author = words(30), words(6), words(2)
        for disguise in DISGUISES:
            metadata = {"tenant": rng.choice([7, 7.0, "7"]), "title": rng.choice(DISGUISES[:2])(title)}
            metadata |= rng.choice([{}, {"year": 2011}, {"year": "2011 Jan", "author": author}, {"year": 2012}])
            documents.append({"text": disguise(f"{rng.choice(['', '12', '13'])} {text}"), "metadata": metadata})
    rng.shuffle(documents)
    return [{"id": f"{position:02}", **document} for position, document in enumerate(documents)]


DOCUMENTS = make_documents()
IDS = [document["id"] for document in DOCUMENTS]


def pairs_in(answers):
    """Return the similarity of each document to each of its matches, given an answer for each document."""
    return {
        (own_id, match["id"]): match["similarity"]
        for own_id, answer in zip(IDS, answers, strict=True)
        for match in answer["matches"]
        if match["id"] != own_id
    }


def dropped_by_dedupe(settings):
    groups = deduplicate(DOCUMENTS, **settings).groups
    return {(group.keeper.id, member.id): member.similarity for group in groups for member in group.duplicates}


def skipped(results):
    return {(result["duplicate_of"], result["id"]) for result in results if result["status"] == "skipped"}


@pytest.mark.parametrize(
    ("settings", "shards"), list(zip(SETTINGS, itertools.cycle([1, 3]))), ids=lambda value: json.dumps(value)[:30]
)
def test_every_way_of_asking_finds_the_same_pairs(service, name, settings, shards):
    service.create(name, **settings, shards=shards)
    on_arrival = pairs_in(service.load(name, DOCUMENTS, matches="true"))
    pairs = {(earlier, later): similarity for (later, earlier), similarity in on_arrival.items()}
    assert 4 <= len(pairs) < 4 * 15, "some members of a family match, and some do not"

    queries = [{"text": document["text"], "metadata": document["metadata"]} for document in DOCUMENTS]
    assert pairs_in([service.search(name, **query) for query in queries]) == pairs | on_arrival
    assert pairs_in(service.search_many(name, queries)) == pairs | on_arrival
    assert pairs_in(service.search_many(name, [{"id": each} for each in IDS])) == pairs | on_arrival
    _, lines = service.job(name, kind="pairs")
    assert {tuple(sorted((line["a"], line["b"]))): line["similarity"] for line in lines} == pairs

    dropped = dropped_by_dedupe(settings)
    assert dropped == pytest.approx({pair: pairs[pair] for pair in dropped}, abs=1e-4)
    _, clusters = service.job(name, kind="clusters")
    assert {(line["keep"], each["id"]) for line in clusters for each in line["duplicates"]} == set(dropped)

    # A match is left in only if a rule keeps it from another duplicate of that keeper.
    survivors = set(IDS) - {duplicate for _, duplicate in dropped}
    for earlier, later in pairs.keys() & itertools.combinations(sorted(survivors), 2):
        assert settings.keys() & {"must_agree", "same_numbers"} or settings["preset"] == "citations"
        assert any(keeper == earlier and (other, later) not in pairs | on_arrival for keeper, other in dropped)

    kept = []
    for each in IDS:
        if not any((keeper, each) in pairs for keeper in kept):
            kept.append(each)
    service.create(f"{name}-import", **settings, shards=shards)
    in_one_import = skipped(service.load(f"{name}-import", DOCUMENTS, on_duplicate="skip"))
    service.create(f"{name}-single", **settings, shards=4 - shards)
    one_by_one = skipped(
        service.add(f"{name}-single", each["id"], each["text"], {"on_duplicate": "skip"}, metadata=each["metadata"])
        for each in DOCUMENTS
    )
    assert in_one_import == one_by_one <= set(pairs)
    assert {duplicate for _, duplicate in one_by_one} == set(IDS) - set(kept)
