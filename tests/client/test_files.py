"""The options and warnings of files reach the caller."""

from neardup_client import File
from tests.api.file_samples import ATTACHED, JSON_LINES, mail_with_attachment, zip_of


def test_every_result_has_the_warnings_of_its_file(client, name):
    client.create_collection(name, passages=True)
    file = File(JSON_LINES, name="rows.jsonl")
    heard = []
    client.extract(file, on_warning=heard.append)
    assert [warning.code for warning in heard] == ["holds_records"]
    for call in (client.add, client.query, client.passages):
        assert call(name, file).warnings == heard
        assert call(name, "a text").warnings == []
    assert [warning.detail for warning in client.compare("a text", file).warnings] == [f"b: {heard[0].detail}"]


def test_attachments_are_read_on_request(client, name, tmp_path):
    assert ATTACHED not in client.extract(File(mail_with_attachment()))
    assert ATTACHED in client.extract(File(mail_with_attachment(), attachments=True))

    path = tmp_path / "mails.zip"
    path.write_bytes(zip_of({"in/a.eml": mail_with_attachment()}))
    assert [result.member for result in client.import_file(name, path).warnings] == ["in/a.eml"]
    assert client.import_file(name, path, attachments=True).warnings == []
    assert [ATTACHED in document.text for document in client.export(name)] == [True]


def test_a_text_field_may_be_a_path(client, name):
    rows = [{"id": "a", "article": {"body": "one two"}}]
    assert client.import_documents(name, rows, text_field="article.body").created == 1
    assert client.get(name, "a").text == "one two"
