from tests.servers import refusal

TEXT = "The harbour ferry will run every twenty minutes from Monday."


def test_jobs_are_listed_newest_first_with_their_requests(service, name):
    def listed(**params):
        return service.call("GET", "jobs", params={"collection": name, **params})

    service.add(name, "a", TEXT)
    requests = [{"kind": "rebuild", "ttl_seconds": None}, {"kind": "rebuild", "scope": "tenant"}, {"kind": "pairs"}]
    rebuilt, failed, paired = (
        service.wait_for(service.call("POST", f"collections/{name}/jobs", request)) for request in requests
    )
    assert [job["request"] for job in (rebuilt, failed, paired)] == requests
    assert listed() == {"jobs": [paired, failed, rebuilt], "next_cursor": None}
    assert listed(kind="rebuild", status="succeeded")["jobs"] == [rebuilt]
    assert listed(status=["failed", "running"])["jobs"] == [failed]
    first = listed(limit=2)
    assert first["jobs"] == [paired, failed]
    assert listed(limit=1, cursor=first["next_cursor"]) == {"jobs": [rebuilt], "next_cursor": None}

    service.call("DELETE", f"collections/{name}")
    service.create(name)
    assert listed()["jobs"] == [], "they belong to an earlier collection of that name"
    assert paired in service.call("GET", "jobs")["jobs"]


def test_wrong_options_are_refused(service):
    for query in ("status=done", "kind=all", "cursor=1", "limit=0"):
        assert refusal(service.get(f"/v1/jobs?{query}")) == (422, "invalid_request")
