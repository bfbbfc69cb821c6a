import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests import corpus, plain
from tests.servers import eventually, neardup, refusal


def chain(length):
    """Return documents of which each is near its neighbours, while the two ends have nothing in common."""
    words = corpus.text("chain", 100 + 5 * length).split()
    return [{"id": f"c{link}", "text": " ".join(words[5 * link : 5 * link + 100])} for link in range(length)]


@pytest.mark.parametrize("shards", [1, 3])
def test_pairs_are_the_true_ones_each_once(service, name, shards):
    service.create(name, shards=shards)
    documents = corpus.families(15, 4) + corpus.unrelated(20)
    service.load(name, documents)
    summary, pairs = service.job(name, kind="pairs")
    truth = plain.similar_pairs({each["id"]: each["text"] for each in documents}, 0.7)
    assert sorted(((pair["a"], pair["b"]), pair["similarity"]) for pair in pairs) == sorted(truth.items())
    assert (summary["pairs"], summary["crowded_documents"]) == (len(truth), 0)


def test_pairs_of_token_sets(service, name):
    service.create(name, shingle={"unit": "token"})
    viewers = {"a": range(20), "b": range(1, 20), "c": range(15, 40)}
    service.load(name, [{"id": document_id, "tokens": list(films)} for document_id, films in viewers.items()])
    assert service.job(name, kind="pairs")[1] == [{"a": "a", "b": "b", "similarity": 0.95}]


def test_a_crowded_group_is_capped_and_reported(service, name):
    service.load(name, corpus.flood(300))
    assert service.job(name, kind="pairs")[0]["pairs"] == 300 * 299 // 2
    summary, pairs = service.job(name, kind="pairs", max_candidates=100)
    assert summary["crowded_documents"] == 300
    assert len({(pair["a"], pair["b"]) for pair in pairs}) == len(pairs) <= 10 * 300
    assert len({pair[side] for pair in pairs for side in "ab"}) == 300


@pytest.mark.parametrize("settings", [{}, {"shards": 3}])
def test_chains_join_only_as_components(service, name, settings):
    service.create(name, **settings)
    texts = {each["id"]: each["text"] for each in chain(40)}
    service.load(name, chain(40))
    _, groups = service.job(name, kind="clusters")
    assert len(groups) >= 8
    for group in groups:
        for member in group["duplicates"]:
            assert member["similarity"] == plain.similarity(texts[group["keep"]], texts[member["id"]]) >= 0.7
    _, (group,) = service.job(name, kind="clusters", method="components")
    assert (group["keep"], len(group["duplicates"])) == ("c0", 39)


@pytest.mark.parametrize("settings", [{"shards": 2}, {"store_text": False}])
def test_the_first_or_the_longest_is_kept(service, name, settings):
    service.create(name, **settings)
    assert service.job(name, kind="clusters")[1] == []
    flood = corpus.flood(1001)
    service.load(name, flood)
    service.add(name, "t0", flood[0]["text"] + ".")
    for keep, keeper in (("first", "t0"), ("longest", "t1000")):
        _, (group,) = service.job(name, kind="clusters", keep=keep)
        assert (group["keep"], len(group["duplicates"])) == (keeper, 1000)


def test_a_rebuild_takes_in_the_writes_made_meanwhile(service, name):
    model = {each["id"]: each["text"] for each in corpus.unrelated(6000, words=20)}
    service.load(name, [{"id": document_id, "text": text} for document_id, text in model.items()])
    with ThreadPoolExecutor(1) as pool:
        rebuilt = pool.submit(service.job, name, kind="rebuild", threshold=0.5, shards=3, passages=True)
        for step in itertools.count():
            if rebuilt.done():
                break
            for document_id in (f"d{3 * step}", f"new{step}"):
                model[document_id] = corpus.text(f"{document_id} again", 20)
                service.add(name, document_id, model[document_id])
                assert service.found(name, text=model[document_id]) == [document_id]
            deleted_id = f"d{3 * step + 1}"
            service.call("POST", f"collections/{name}/delete", {"ids": [deleted_id]})
            model.pop(deleted_id, None)
    summary, (line,) = rebuilt.result()
    assert line == summary
    assert (summary["threshold"], summary["shards"], summary["bands"], summary["passages"]) == (0.5, 3, 35, True)
    assert {each["id"]: each["text"] for each in service.export(name)} == model
    assert neardup("check", name, "--data-dir", service.data_dir).returncode == 0


def test_a_rebuild_changes_shingles_and_keeps_the_rest(service, name):
    service.create(name, shards=2, ttl_seconds=1000)
    service.add(name, "a", "the colour of magic", metadata={"x": 1})
    assert service.found(name, text="the color of magic") == []
    summary, _ = service.job(name, kind="rebuild", preset="short")
    assert (summary["shingle"]["unit"], summary["threshold"], summary["shards"]) == ("char", 0.6, 2)
    assert service.found(name, text="the color of magic", filter={"x": 1}) == ["a"]
    assert service.export(name)[0]["ttl_seconds"] < 1000


def test_a_cancelled_rebuild_changes_nothing(service, name, path):
    service.load(name, corpus.unrelated(20_000, words=20))
    before = service.get(path).json()
    job = service.call("POST", f"collections/{name}/jobs", {"kind": "rebuild", "threshold": 0.3})
    eventually(lambda: service.call("GET", f"jobs/{job['id']}")["progress"]["done"])
    assert refusal(service.post(f"{path}/jobs", json={"kind": "rebuild"})) == (409, "rebuild_running")
    assert refusal(service.get(f"/v1/jobs/{job['id']}/result")) == (409, "job_not_finished")
    assert service.call("DELETE", f"jobs/{job['id']}")["status"] == "cancelled"
    assert service.get(path).json() == before
    summary, _ = service.job(name, kind="rebuild", shards=2)
    assert (summary["threshold"], summary["documents"]) == (0.7, 20_000)
    service.delete(path)


def test_without_text_only_the_shards_can_change(service, name, path):
    service.create(name, store_text=False)
    documents = corpus.unrelated(10)
    service.load(name, documents)
    assert refusal(service.post(f"{path}/jobs", json={"kind": "rebuild", "threshold": 0.5})) == (409, "text_not_stored")
    assert service.job(name, kind="rebuild", shards=2)[0]["shards"] == 2
    assert service.found(name, text=documents[3]["text"]) == ["d3"]


def test_signatures_can_be_banded_anew(service, name):
    service.create(name, shingle={"unit": "signature"})
    service.add(name, "a", signature=list(range(128)))
    assert service.job(name, kind="rebuild", threshold=0.5)[0]["rows"] == 3
    assert service.found(name, signature=[*range(70), *range(200, 258)]) == ["a"]


def test_boilerplate(service, name):
    footer = corpus.text("footer", 200)
    story = corpus.text("reprint", 200)
    notes = [{"id": f"note{number}", "text": f"{corpus.text(number, 25)} {footer}"} for number in range(40)]
    reprints = [{"id": f"reprint{number}", "text": f"city{number} {story}"} for number in range(500)]
    extras = [{"id": "twin", "text": f"Re: {notes[0]['text']}"}, {"id": "bare", "text": footer}]
    service.load(name, notes + reprints + extras)
    assert len(service.found(name, id="note1", limit=100)) == 41

    assert service.job(name, kind="rebuild", boilerplate=True)[0]["boilerplate_shingles"] == 198
    assert service.job(name, kind="rebuild", shards=2)[0]["boilerplate_shingles"] == 198
    assert service.found(name, id="note1") == []
    assert service.found(name, id="note0") == ["twin"]
    assert service.found(name, text=footer) == ["bare"]
    assert len(service.found(name, text=story, limit=1000)) == 500

    service.job(name, kind="rebuild", boilerplate=False)
    assert len(service.found(name, id="note1", limit=100)) == 41


def test_bad_jobs(service, name, path):
    assert refusal(service.post(f"{path}/jobs", json={"kind": "pairs"})) == (404, "collection_not_found")
    service.create(name)
    assert refusal(service.post(f"{path}/jobs", json={"kind": "pears"})) == (422, "invalid_request")
    assert refusal(service.post(f"{path}/jobs", json={"kind": "clusters", "kep": "first"})) == (422, "unknown_field")
    other_unit = {"kind": "rebuild", "shingle": {"unit": "token"}}
    assert refusal(service.post(f"{path}/jobs", json=other_unit)) == (422, "wrong_unit")
    assert refusal(service.get("/v1/jobs/%7Bx%7D")) == (404, "job_not_found")


@pytest.mark.parametrize(("settings", "recall"), [({"bands": 20, "rows": 5}, 0.99), ({"recall": 0.9}, 0.9)])
def test_a_rebuild_keeps_only_a_recall_that_was_asked_for(service, name, settings, recall):
    service.create(name, threshold=0.5, **settings)
    assert service.job(name, kind="rebuild", threshold=0.8)[0]["recall"] == recall


def test_boilerplate_needs_the_text(service, name, path):
    service.create(name)
    response = service.post(f"{path}/jobs", json={"kind": "rebuild", "boilerplate": True, "store_text": False})
    assert refusal(response) == (422, "invalid_settings")
