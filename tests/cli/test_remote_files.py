"""Inputs, outputs and work folders at URLs, against real servers."""

import gzip
import io
import json
import lzma
import os
import pickle
import random
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import s3fs
import zstandard
from werkzeug.wrappers import Request, Response

from neardup.batch.work.remote import RemoteFolder
from neardup.storage import downloading
from neardup.storage.urls import without_credentials
from neardup_app.cli import exits
from neardup_app.cli.inputs import Input, share_read
from neardup_app.cli.outputs import open_output, version_of
from neardup_app.cli.stored import at_url, path_at
from tests.cli.object_store import object_store, serving
from tests.servers import ndjson


def text(seed):
    choose = random.Random(seed)
    return " ".join(f"w{choose.randrange(10**6)}" for _ in range(40))


def records(*seeds):
    return "".join(json.dumps({"text": text(seed)}) + "\n" for seed in seeds).encode()


def shards():
    parquet, archive = io.BytesIO(), io.BytesIO()
    pq.write_table(pa.table({"text": [text(1), text(8)]}), parquet)
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr(zipfile.ZipInfo("rows.jsonl"), records(2, 9))
    return {
        "a.jsonl.gz": gzip.compress(records(1, 2, 1)),
        "a/b c+%20é[1]?#.jsonl.zst": zstandard.compress(records(2, 3)),
        "a/deep/c.csv.xz": lzma.compress(f"text\n{text(3)}\n{text(4)}\n".encode()),
        "d.parquet": parquet.getvalue(),
        "e::f.jsonl": records(4, 5),
        "f.zip": archive.getvalue(),
        "g.jsonl": b"",
        "_SUCCESS": b"",
        ".hidden/h.jsonl": records(6),
    }


@pytest.fixture(scope="module")
def server():
    with object_store() as store, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in store.environment.items():
            patch.setenv(name, value)
        patch.setattr(fsspec.config, "conf", {})
        s3fs.S3FileSystem.clear_instance_cache()
        yield store
        s3fs.S3FileSystem.clear_instance_cache()


class Bucket:
    def __init__(self, name):
        self.name, self.url = name, f"s3://{name}"
        self.files = s3fs.S3FileSystem(use_listings_cache=False)

    def put(self, folder, contents):
        for name, content in contents.items():
            self.files.call_s3("put_object", Bucket=self.name, Key=f"{folder}/{name}", Body=content)

    def contents(self, folder):
        start = f"{self.name}/{folder}/"
        return {path.removeprefix(start): self.files.cat_file(path) for path in self.files.find(start)}


@pytest.fixture
def bucket(server):
    yield Bucket(server.new_bucket())
    server.refuses = lambda *request: False


@pytest.fixture
def reconnect(server, monkeypatch):
    """Let a test change the variables, which are read when a process first connects."""
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    s3fs.S3FileSystem.clear_instance_cache()
    yield
    s3fs.S3FileSystem.clear_instance_cache()


def test_the_old_copy_of_a_dropped_document_is_removed_from_a_bucket(run, bucket):
    Path("in").mkdir()
    for name in "abc":
        Path(f"in/{name}.txt").write_text(text(1))
    bucket.put("out", {"b.txt": text(1).encode(), "c.txt": b"edited"})
    assert "out/c.txt is not part of the result" in run("dedupe", "in", "-o", f"{bucket.url}/out/").err
    assert sorted(bucket.contents("out")) == ["a.txt", "c.txt"]


def test_export_does_not_show_a_password(run):
    message = run("export", "-c", "any", "-o", "ftp://ann:secret@127.0.0.1/all.parquet", status=2).err
    assert "ftp://127.0.0.1/all.parquet cannot hold" in message


def test_a_bucket_is_cleaned_as_a_folder_on_disk_is(run, bucket):
    for name, content in shards().items():
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        Path("in", name).write_bytes(content)
    Path("test.jsonl").write_bytes(records(5))
    bucket.put("in", shards() | {"": b"", "a/": b"", "a_$folder$": b""})
    bucket.put("ref", {"test.jsonl": records(5)})
    url = bucket.url

    here = run("dedupe", "in", "-o", "out", "--against", "test.jsonl", "--report", "report.csv", "--json")
    there = run(
        "dedupe",
        f"{url}/in",
        "-o",
        f"{url}/out",
        "--against",
        f"{url}/ref/",
        "--report",
        f"{url}/r/report.csv",
        "--json",
    )

    assert there == here
    assert here.json[0]["duplicates"] == 7
    on_disk = {str(path.relative_to("out")): path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    assert bucket.contents("out") == on_disk
    assert on_disk.keys() == shards().keys() - {"_SUCCESS", ".hidden/h.jsonl"}
    report = bucket.contents("r")["report.csv"].replace(f"{url}/ref/".encode(), b"").replace(f"{url}/".encode(), b"")
    assert report == Path("report.csv").read_bytes()
    assert not bucket.files.list_multipart_uploads(bucket.name)


def test_a_glob_takes_few_requests_for_each_file(run, server, bucket):
    bucket.put("in", {"x/a.jsonl": records(1, 2), "x/y/b.jsonl": records(2, 3), "x/c.csv": b"", "z/d.jsonl": b""})
    server.requests.clear()
    run("dedupe", f"{bucket.url}/in/[xy]/**/*.jsonl", "-o", "out")
    assert Path("out/x/a.jsonl").read_bytes() == records(1, 2)
    assert Path("out/x/y/b.jsonl").read_bytes() == records(3)
    assert os.listdir("out") == ["x"]  # noqa: PTH208
    # One read, and a check after each of the two passes that the file is still the same.
    assert [method for method, path in server.requests if path.endswith("b.jsonl")] == ["GET", "HEAD", "HEAD"]


def test_workers_read_and_write_a_bucket(run, bucket):
    padding = {"padding": "x" * (5 << 20)}
    rows = [ndjson([{"text": text(1)} | padding, {"text": text(seed)}]) for seed in (2, 3)]
    bucket.put("in", {"a.jsonl": rows[0], "b.jsonl": rows[1]})
    ended = run("dedupe", f"{bucket.url}/in", "-o", f"{bucket.url}/out/", "--workers", 2, "--json")
    assert ended.json[0]["duplicates"] == 1
    written = bucket.contents("out")
    assert [len(written[name].splitlines()) for name in sorted(written)] == [2, 1]


def test_one_file_is_written_with_the_compression_of_its_name(run, bucket):
    run("dedupe", "-", "-o", f"{bucket.url}/out/kept.jsonl.gz", stdin=records(1, 1, 2))
    assert gzip.decompress(bucket.contents("out")["kept.jsonl.gz"]) == records(1, 2)


def test_add_reads_a_bucket(run, bucket, service, name):
    bucket.put("in", {"a.jsonl.gz": gzip.compress(records(1, 2)), "note.txt": text(3).encode()})
    ended = run("add", f"{bucket.url}/in", "--collection", name, "--url", service.base_url, "--json")
    assert len(ended.json) == 3
    assert ended.json[2]["id"] == f"{bucket.url}/in/note.txt"


def test_a_key_cannot_lead_out_of_the_output_folder(run, bucket):
    bucket.put("in", {"a/../../b.jsonl": records(1), "c//d.jsonl": records(2)})
    run("dedupe", f"{bucket.url}/in", "-o", "out")
    assert [str(path) for path in Path().rglob("*.jsonl")] == ["out/c/d.jsonl"]


def test_a_download_seeks_like_a_file(server, bucket):
    content = random.Random(0).randbytes(3 << 20)
    bucket.put("in", {"a": content})
    source = Input(path_at(f"{bucket.url}/in/a").looked_up()[1])
    server.requests.clear()
    with pickle.loads(pickle.dumps(source)).open_as_stored() as file:
        assert file.read() == content
        assert len(server.requests) == 4
        assert share_read(file) == 1
        for start, size in [(5, 10), (len(content) - 3, 10), (200_000, 400_000), (len(content) + 1, 1)]:
            file.seek(start)
            assert file.read(size) == content[start : start + size]

    assert source.version() == source.version(as_found=True)
    bucket.put("in", {"a": content[::-1]})
    assert source.version() != source.version(as_found=True)
    bucket.put("in", {"a": content[:300_000]})
    with source.open_as_stored() as file, pytest.raises(exits.Failure, match="changed while it was being read"):
        file.read()


@pytest.mark.parametrize("refused", ["partNumber=2", "completion", None])
def test_a_failed_upload_leaves_what_was_there(server, bucket, refused):
    bucket.put("out", {"a": b"old"})
    before = version_of(f"{bucket.url}/out/a")

    def refuses(method, path, environ):
        query = environ["QUERY_STRING"]
        return (method == "POST" and "uploadId" in query) if refused == "completion" else str(refused) in query

    server.refuses = refuses
    with pytest.raises(exits.Failure if refused else KeyboardInterrupt), open_output(f"{bucket.url}/out/a") as file:
        file.write(bytes(9 << 20))
        if not refused:
            raise KeyboardInterrupt
    assert bucket.contents("out") == {"a": b"old"}
    assert version_of(f"{bucket.url}/out/a") == before
    assert not bucket.files.list_multipart_uploads(bucket.name)


def test_a_failed_request_is_not_taken_for_a_damaged_file(run, server, bucket):
    bucket.put("in", {"a.jsonl.gz": gzip.compress(records(*range(3000))), "b.jsonl": records(1)})
    server.refuses = lambda method, path, environ: not environ.get("HTTP_RANGE", "bytes=0-").startswith("bytes=0-")
    assert "in/a.jsonl.gz: access was refused" in run("dedupe", f"{bucket.url}/in", status=1).err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("s3://no-bucket/in", 1, "s3://no-bucket/in: there is no such bucket."),
        ("s3://no-bucket", 1, "there is no such bucket."),
        ("s3://", 1, "names no bucket"),
        ("URL/in -o s3://no-bucket/out", 1, "there is no such bucket."),
        ("URL/in --report s3://no-bucket/report.csv", 1, "there is no such bucket."),
        ("URL/missing", 1, "There is no file or folder 'URL/missing'."),
        ("URL/in/*.csv", 1, "and no file matches it."),
        ("URL/in -o URL/in/out", 2, "-o lies in URL/in,"),
        ("URL/in -o URL/in/", 2, "URL/in/a.jsonl is an input"),
        ("URL/in -o URL/out --report URL/out/a.jsonl", 2, "name the same file"),
        ("URL/in/a.jsonl --against URL/in", 2, "both an input and a reference"),
        ("URL/in -o URL/locked", 1, "URL/locked/a.jsonl: access was refused."),
        ("s3://KEY:hun/ter2@no-bucket/in", 1, "s3://no-bucket/in: S3 takes no credentials in a URL."),
        ("nothing://ann:hunter2@host/in", 1, "nothing://host/in: no file system is known for nothing://."),
        ("URL/in --report memory://ann:hunter2@host/a.csv", 2, "takes no password. Set FSSPEC_MEMORY_PASSWORD."),
        ("URL/in -o https://ann:hunter2@127.0.0.1/out", 2, "https://127.0.0.1/out is a web address"),
    ],
)
def test_errors_name_their_cause(run, server, bucket, arguments, status, message):
    bucket.put("in", {"a.jsonl": records(1)})
    server.refuses = lambda method, path, environ: "locked" in path and method in ("PUT", "POST")
    ended = run("dedupe", *arguments.replace("URL", bucket.url).split(), status=status)
    assert message.replace("URL/", f"{bucket.url}/") in ended.err
    assert "ter2" not in ended.err


def test_missing_credentials_are_named(run, reconnect, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert "there are no credentials. Set AWS_ACCESS_KEY_ID" in run("dedupe", "s3://bucket/in", status=1).err


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_server_that_is_down_or_silent_is_named(run, reconnect, monkeypatch, is_listening):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if is_listening:
            port.listen()
            monkeypatch.setattr(at_url, "_FIRST_ANSWER_SECONDS", 0.3)
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port.getsockname()[1]}")
        assert "the server cannot be reached, or does not answer" in run("dedupe", "s3://bucket/in", status=1).err


def test_a_missing_package_is_named_with_its_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "fsspec", None)
    assert "pip install 'neardup[s3]'" in run("dedupe", "s3://bucket/in", status=1).err


def test_a_path_on_disk_needs_no_fsspec():
    program = "import sys, neardup_app.cli.finding, neardup_app.cli.outputs; sys.exit('fsspec' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("sends", ["ranges", "whole", "no size"])
def test_a_web_address_is_read_and_its_credentials_are_not_shown(run, sends):
    content = records(*range(1000), 1)
    assert len(content) > downloading._FIRST_BLOCK_BYTES

    @Request.application
    def files(request):
        if request.args.get("signature") != "hunter2":
            return Response(status=403)
        if request.path != "/a.jsonl":
            return Response(status=404)
        response = Response(iter([content]) if sends == "no size" else content)
        return response.make_conditional(request, True, len(content)) if sends == "ranges" else response

    with serving(files) as address:
        url = address.replace("//", "//ann:hunter2@")
        ended = run("dedupe", f"{url}/a.jsonl?signature=hunter2", "-o", "out.jsonl", "--report", "report.jsonl")
        refused = run("dedupe", f"{url}/a.jsonl?signature=hunter3", status=1)
        missing = run("dedupe", f"{url}/b.jsonl?signature=hunter2", status=1)
    assert Path("out.jsonl").read_bytes() == records(*range(1000))
    assert json.loads(Path("report.jsonl").read_text())["source"] == f"{address}/a.jsonl"
    assert "access was refused" in refused.err
    assert f"There is no file or folder '{address}/b.jsonl'." in missing.err
    assert "hunter" not in repr([ended, refused, missing, path_at(url), RemoteFolder(url)])


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("sftp://ann:p@ss@host:22/a", "sftp://host:22/a"),
        ("https://token@host/a#b", "https://host/a"),
        ("s3://bucket/ann@example.org/12:30@b", "s3://bucket/ann@example.org/12:30@b"),
        ("abfs://container@account/a", "abfs://container@account/a"),
    ],
)
def test_only_credentials_are_left_out_of_a_url(url, shown):
    assert without_credentials(url) == shown


def test_another_file_system_is_read_and_written(run):
    files = fsspec.filesystem("memory")
    files.pipe({"/urls/in/a.jsonl": records(1, 2), "/urls/in/b/c.jsonl": records(2, 3)})
    run("dedupe", "memory://urls/in", "-o", "memory://urls/out")
    assert files.cat("/urls/out", recursive=True, on_error="omit") == {
        "/urls/out/a.jsonl": records(1, 2),
        "/urls/out/b/c.jsonl": records(3),
    }
    files.rm("/urls", recursive=True)


@pytest.mark.parametrize("place", ["work", "work[1]"])
def test_a_work_folder_at_a_url(bucket, place):
    bucket.put("work1", {"a": b"another's"})
    folder = pickle.loads(pickle.dumps(RemoteFolder(f"{bucket.url}/{place}/")))
    assert folder.names() == []
    with folder.create("a") as file:
        file.write(b"abcdef")
    with folder.create("empty"):
        pass
    with pytest.raises(KeyboardInterrupt), folder.create("b") as file:
        file.write(b"half")
        raise KeyboardInterrupt

    assert sorted(folder.names()) == ["a", "empty"]
    parts = [("a",), ("a", 2), ("a", 1, 2), ("a", 4, 9), ("a", 6, 2), ("a", 1, 0), ("empty",), ("empty", 0, 1)]
    assert [folder.read(*part).tobytes() for part in parts] == [b"abcdef", b"cdef", b"bc", b"ef", b"", b"", b"", b""]
    assert folder.read("a").flags.writeable
    with pytest.raises(FileNotFoundError):
        folder.read("b", 0, 8)
    folder.delete()
    assert folder.names() == []
    assert bucket.contents("work1") == {"a": b"another's"}
