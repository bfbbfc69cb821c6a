"""`where` together with CSV files, decisions, changes of metadata and each kind of job."""

import pytest

from tests import corpus
from tests.servers import lines, refusal

STORY = corpus.text("story", 80)


@pytest.fixture
def table(service, path):
    rows = ["a,AP,2024,TRUE", "b,AP,2019,false", "c,AFP,2024.0,false"]
    content = "id,source,year,pinned,text\n" + "".join(f'{row},"{STORY}"\n' for row in rows)
    results = lines(service.post(f"{path}/import", files={"file": ("wire.csv", content)}))
    assert [result["status"] for result in results] == ["created"] * 3


def test_a_deletion_is_refused_if_an_exclusion_misses_by_type_alone(service, name, path, table):
    service.add(name, "d", STORY, metadata={"year": 2019})
    for body in (
        {"where": {"source": "AP", "year": {"$ne": 2024}}},
        {"where": {"year": {"$exists": True, "$nin": [2024, 2025]}}},
        {"where": {"source": "AP", "pinned": {"$ne": True}}},
        {"where": {"year": {"$ne": "2019"}}},
        {"ids": ["b", "c"], "where": {"year": {"$ne": 2024}}},
    ):
        assert refusal(service.post(f"{path}/delete", json=body)) == (422, "invalid_where"), body
    assert service.count(name) == 4
    spared = {"source": "AP", "year": {"$nin": [2024, "2024"]}}
    assert service.post(f"{path}/delete", json={"where": spared}).json() == {"deleted": 1}


def test_a_query_and_a_job_say_that_cells_are_strings(service, name, table):
    def warnings(route, where, **more):
        answer = service.call("POST", route, {"text": STORY, "where": where, **more})
        return [warning["code"] for warning in answer.get("warnings", [])]

    route = f"collections/{name}/query"
    for year in (2019, {"$gte": 2020}, {"$ne": 2019}):
        assert warnings(route, {"year": year}) == ["type_mismatch"]
    assert warnings("query", {"year": 2019}, collections=[name]) == ["type_mismatch"]
    for year in ("2019", "02019", {"$gte": "2020"}, {"$in": [2019, "2019"]}, 1999):
        assert warnings(route, {"year": year}) == []
    summary, _ = service.job(name, kind="pairs", where={"year": 2019})
    assert any("stored as strings" in sentence for sentence in summary["blind_spots"])


def test_jobs_follow_a_decision_as_metadata_moves_its_keeper_out_and_in(service, name, path, table):
    def clusters(**request):
        _, found = service.job(name, kind="clusters", **request)
        return [[each["keep"], *sorted(duplicate["id"] for duplicate in each["duplicates"])] for each in found]

    def pairs(kind):
        return [sorted([each["a"], each["b"]]) for each in service.job(name, kind=kind, where=where)[1]]

    where = {"source": "AP"}
    service.call("POST", f"collections/{name}/decisions", {"groups": [["c", "b", "a"]]})
    assert clusters(where=where) == [["b", "a"]]
    assert pairs("pairs") == pairs("passages") == [["a", "b"]]
    assert service.patch(f"{path}/documents/c", json={"metadata": where}).is_success
    assert clusters(where=where) == [["c", "a", "b"]]
    service.call("POST", f"collections/{name}/decisions", {"groups": [["a"], ["b"], ["c"]]})
    assert service.patch(f"{path}/documents/a", json={"metadata": {"source": None}}).is_success
    assert clusters() == clusters(where=where) == pairs("pairs") == []


@pytest.mark.parametrize("kind", ["pairs", "clusters", "passages"])
def test_a_job_takes_an_integer_exactly_or_refuses_it(service, name, path, kind):
    service.load(name, [{"id": n, "text": STORY, "metadata": {"n": 2**64 - n}} for n in range(4)])
    summary, _ = service.job(name, kind=kind, where={"n": {"$gte": 2**64 - 2}})
    assert summary["documents"] == 3
    for number in (2**64, -(2**63) - 1):
        response = service.post(f"{path}/jobs", json={"kind": kind, "where": {"n": {"$in": [number]}}})
        assert refusal(response) == (422, "invalid_where")
