"""The settings that say what counts as the same, through both clients."""

import pandas as pd

from neardup_client import File

TITLE = "Hearing loss among ferry crews in northern harbours"
TEXT = "The bridge over the canal is safe for lorries, the council said on Tuesday after its yearly inspection."


def test_documents_and_rows_need_no_text_where_fields_are_compared(client, name):
    client.create_collection(name, fields={"title": {"weight": 2}, "author": {}}, must_agree="doi")
    frame = pd.DataFrame({"DOI": ["10.1/a", "10.1/b"], "Title": [TITLE, TITLE], "Author": ["Ito", None]})
    assert client.import_documents(name, frame, id_field="DOI", on_duplicate="skip").created == 2
    assert client.import_documents(name, [{"id": "c", "title": "On bridges"}], text_field="title").created == 1
    assert client.get_collection(name).documents == 3

    (match,) = client.query(name, metadata={"title": TITLE, "doi": "10.1/b"}).matches
    assert (match.id, match.fields, match.text, match.differences) == ("10.1/b", {"title": 1.0}, None, None)
    assert [match.id for match in client.add(name, metadata={"title": "On bridges"}).matches] == ["c"]
    assert client.import_documents(name, list(client.export(name))).unchanged == 4


def test_matches_say_why_within_a_scope(client, name):
    client.create_collection(name, scope="tenant", passages=True, threshold=0.5)
    client.import_documents(name, [{"id": tenant, "text": TEXT, "tenant": tenant} for tenant in ("a", "b")])
    denial = TEXT.replace("is safe", "is not safe")
    for query in (denial, File(denial.encode(), name="denial.txt")):
        (match,) = client.query(name, query, filter={"tenant": "b"}, include=("text", "differences")).matches
        assert (match.id, match.text, match.differences["only_in_a"]["words"]) == ("b", TEXT, ["not"])
        assert [source.id for source in client.passages(name, query, filter={"tenant": "a"}).sources] == ["a"]
    (answer,) = client.query_many(name, [{"text": denial, "filter": {"tenant": "a"}, "include": "text"}])
    assert answer.matches[0].text == TEXT
    assert client.add(name, denial, metadata={"tenant": "a"}, include="text").matches[0].text == TEXT

    results = []
    client.import_documents(name, [{"text": denial, "tenant": "b"}], include="text", on_result=results.append)
    assert results[0].matches[0].text == TEXT


def test_compare_takes_settings(client):
    comparison = client.compare("Café 7", "cafe 8", ignore="accents", same_numbers=True, include="differences")
    assert comparison.numbers_agree is False
    assert comparison.differences["only_in_a"] == {"words": [], "numbers": ["7"], "symbols": []}
