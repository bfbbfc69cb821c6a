"""The results say where a cap may have hidden a match."""

from tests import corpus
from tests.crowds import crowd, under_footer
from tests.servers import ndjson


def test_a_summary_counts_the_stored_documents_that_met_a_cap(client, service, name, tmp_path):
    crowd(service, name)
    first, second, third = under_footer(3, "new")
    results = []
    documents = [first, first | {"id": "copy"}, *corpus.unrelated(1)]
    summary = client.import_documents(name, documents, on_duplicate="skip", on_result=results.append)
    assert (summary.created, summary.skipped, summary.truncated) == (2, 1, 1)
    assert [result.truncated for result in results] == [True, True, False]

    path = tmp_path / "more.jsonl"
    path.write_bytes(ndjson([first, second]))
    summary = client.import_file(name, path, on_duplicate="skip")
    assert (summary.unchanged, summary.created, summary.truncated) == (1, 1, 1)
    assert client.query(name, third["text"]).truncated
    assert client.add(name, third["text"], on_duplicate="skip").truncated
    assert client.import_documents(name, under_footer(1, "plain")).truncated == 0
