"""Where a cap may have hidden a match, the reply says so."""

from neardup_app.service.search import passages
from tests import corpus
from tests.crowds import FOOTER, crowd, under_footer


def test_an_import_that_skips_marks_only_the_lines_that_met_a_cap(service, name):
    crowd(service, name)
    (new,) = under_footer(1, "new")
    results = service.load(name, [new, new | {"id": "copy"}, *corpus.unrelated(1)], on_duplicate="skip")
    assert results == [
        {"id": "new0", "status": "created", "truncated": True, "line": 1},
        {"id": "copy", "status": "skipped", "duplicate_of": "new0", "truncated": True, "line": 2},
        {"id": "d0", "status": "created", "line": 3},
    ]
    assert service.load(name, under_footer(1, "plain")) == [{"id": "plain0", "status": "created", "line": 1}]
    added = service.add(name, "one", under_footer(1, "one")[0]["text"], params={"on_duplicate": "skip", "limit": 1})
    assert (added["status"], added["truncated"]) == ("created", True)


def test_learning_the_boilerplate_lifts_the_cap_as_the_warnings_say(service, name):
    crowd(service, name)
    text = under_footer(1, "new")[0]["text"]
    before = service.search(name, text=text)
    service.job(name, kind="rebuild", boilerplate=True)
    after = service.search(name, text=text)
    assert (before["truncated"], after["truncated"]) == (True, False)
    assert before["expected_recall"] < after["expected_recall"]


def test_a_passage_that_too_many_documents_hold_makes_the_answer_truncated(service, name):
    def ask(text):
        found = service.call("POST", f"collections/{name}/passages", {"text": text})
        return [source["id"] for source in found["sources"]], found["truncated"]

    service.create(name, passages=True)
    documents = under_footer(passages.BOILERPLATE_DOCUMENTS + 1, "d")
    service.load(name, documents)
    own_words = documents[7]["text"].removesuffix(FOOTER)
    footer_end = FOOTER.split()[40:]  # its start has fingerprints that depend on the words before it
    assert ask(" ".join(footer_end)) == ([], True)
    assert ask(own_words + " ".join(footer_end)) == (["d7"], True)
    assert ask(own_words) == (["d7"], False)
    assert ask(own_words + " ".join(footer_end[:8])) == (["d7"], False)  # too little of the footer to be a passage
    assert ask(corpus.text("other")) == ([], False)
