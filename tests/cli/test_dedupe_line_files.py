"""The bulk reader and writer of lines give exactly what the ordinary ones give."""

import bz2
import gzip
import json
import lzma
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import zstandard

from neardup.batch.stages import read
from neardup.files.compression import unpack_bytes
from neardup.files.records import read_records
from neardup.files.records.bulk import line_files, line_parser
from neardup.files.records.fields import Fields
from neardup_app.cli.commands.dedupe import bulk_reading, pieces
from tests.cli.readings import only_ordinary, read_rows

BOM = b"\xef\xbb\xbf"
FIRST = b'{"id": "first", "text": "a b c", "body": "d e f", "url": "u"}\n'
CHARACTERS = 'abc de"\\/\b\f\n\r\t\0\x7f\x80é\u07ff\u0800中\ud7ff\ue000\ufeff\uffff\U00010000😀\U0010ffff'
KEYS = ["id", "_id", "text", "body", "url", "metadata", "tokens", "signature", "sketch", "ttl_seconds", "", "tex", "é"]
SCALARS = [None, True, False, 0, -7, 2**63, 2**64, -(2**70), 1.5, -0.0, 1e300, 1e-7, "", {"$oid": "5f"}]
SPLINTERS = [
    *(
        bytes([byte])
        for byte in b'"\\{}[],:-+.0123eEu \t\r\n\0\x0b\x1a\x1f\x7f\x80\xbf\xc0\xc2\xe0\xed\xf0\xf4\xf5\xff'
    ),
    *rb"\u \u00 \u0041 \u00zz \ud83d \uDE00 \ud83d\uDE00 \ud83d\u0041 \x \" NaN -Infinity 1e999 -0 01 tru null".split(),
    *b'"text":"again", "id":7, "t\\u0065xt":"escaped", "_id":"m", "a":[], "b":{}, ,, }{'.split(),
    *b"\xc0\xaf \xc1\xbf \xe0\x9f\xbf \xed\xa0\x80 \xf0\x8f\xbf\xbf \xf4\x90\x80\x80 \xf0\x9f\x98 \xc2\xa0".split(b" "),
    BOM,
    b"9" * 5000,
    b'"deep":' + b"[" * 70 + b"]" * 70 + b",",
    b'"deeper":' + b'{"a":' * 1100 + b"1" + b"}" * 1100 + b",",
]
PACKERS = {"": bytes, ".gz": gzip.compress, ".zst": zstandard.compress, ".xz": lzma.compress, ".bz2": bz2.compress}


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(pieces, "KERNEL_BYTES", 0)
    monkeypatch.setattr(line_files, "BLOCK_BYTES", 5000)
    monkeypatch.setattr(line_parser, "_LINES_AT_ONCE", 30)
    monkeypatch.setattr(read, "CHUNK_DOCUMENTS", 500)


def string(rng):
    return "".join(rng.choices(CHARACTERS, k=rng.randrange(20)))


def value(rng, depth=0):
    match rng.randrange(5 if depth < 3 else 3):
        case 3:
            return [value(rng, depth + 1) for _ in range(rng.randrange(3))]
        case 4:
            return {rng.choice(KEYS): value(rng, depth + 1) for _ in range(rng.randrange(3))}
    return rng.choice([string(rng), rng.choice(SCALARS)])


def valid_line(rng):
    usual = {"id": rng.choice(["x" + string(rng), rng.randrange(-9, 10**20)]), "url": "u" + string(rng)}
    usual |= {"text": string(rng), "body": string(rng)}
    fields = [item for item in usual.items() if rng.random() < 0.95]
    fields += [(rng.choice(KEYS), value(rng)) for _ in range(rng.randrange(3))]
    rng.shuffle(fields)
    separators = rng.choice([(",", ":"), (", ", ": "), (" \t,\r", " : ")])
    return json.dumps(dict(fields), ensure_ascii=rng.random() < 0.5, separators=separators).encode()


def mutated_lines(seed, count):
    rng = random.Random(seed)
    lines = []
    for _ in range(count):
        line = valid_line(rng) if rng.random() < 0.97 else rng.choice([b"", b" ", b'"a b"', b"[{}]", b"7", b"{}"])
        for _ in range(rng.choice([0, 1, 1, 2])):
            marks = [place + 1 for place, byte in enumerate(line) if byte in b"{,:"]
            at = rng.choice(rng.choice([marks or [0], range(len(line) + 1)]))
            line = line[:at] + rng.choice([b"", *SPLINTERS]) + line[at + rng.choice([0, 0, 1, 1, 2, 999]) :]
        lines.append(line + rng.choice([b"\n", b"\n", b"\r\n"]))
    return b"".join(lines)


def assert_read_alike(monkeypatch, paths, settings=None, **flags):
    rows, chunk_sizes = read_rows(paths, settings, **flags)
    with only_ordinary(monkeypatch):
        assert rows == read_rows(paths, settings, **flags)[0]
    return chunk_sizes


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"text_field": ["body"], "id_field": "url"},
        {"text_field": ["body"], "id_field": "text"},
        {"id_field": "_id"},
    ],
    ids=str,
)
def test_mutated_lines_are_read_as_the_ordinary_reader_reads_them(monkeypatch, tmp_path, flags):
    content = FIRST + mutated_lines(str(flags), 2500)
    path = tmp_path / "a.jsonl"
    path.write_bytes(BOM + content.rstrip())
    chunk_sizes = assert_read_alike(monkeypatch, [path], **flags)
    assert set(chunk_sizes[:-1]) == {500}

    fields = Fields(flags.get("id_field"), flags.get("text_field", ()))
    with path.open("rb") as file:
        assert line_files.line_format(file, "auto", path.name, None, fields) == "ndjson"
    scanned = line_parser.LineParser("ndjson", fields).text_spans(content)
    assert sum(len(texts.spans) - len(texts.unusual) for texts in scanned) > (5 if "_id" in flags.values() else 400)


@pytest.mark.parametrize(
    ("settings", "flags"),
    [({}, {"text_field": ["body", "text"]}), ({}, {"id_field": "text"}), ({"keep": "max:url"}, {})],
    ids=str,
)
def test_lines_whose_other_fields_matter_are_read_in_parts_too(monkeypatch, tmp_path, settings, flags):
    monkeypatch.setattr(bulk_reading, "PART_BYTES", 9000)
    (tmp_path / "a.jsonl").write_bytes(FIRST + mutated_lines(1, 400))
    assert len(assert_read_alike(monkeypatch, [tmp_path / "a.jsonl"], settings, **flags)) > 3


def test_parts_keep_their_line_numbers_whatever_the_lines_are_like(monkeypatch, tmp_path):
    monkeypatch.setattr(bulk_reading, "PART_BYTES", 700)
    long = b'{"text": "%b"}\n' % (b"long " * 3000)
    (tmp_path / "a.jsonl").write_bytes(BOM + FIRST + long + b"\n" * 2000 + mutated_lines(2, 100) + long.rstrip())
    (tmp_path / "b.jsonl").write_bytes(FIRST * 100)
    assert len(assert_read_alike(monkeypatch, sorted(tmp_path.iterdir()))) > 20


def test_the_limit_on_a_line_is_the_same(monkeypatch, tmp_path):
    for module in (line_files, line_parser):
        monkeypatch.setattr(module, "MAX_LINE_BYTES", 6000)
    monkeypatch.setitem(read_records.__kwdefaults__, "max_record_bytes", 6000)
    sizes = [5999, 6000, 6001, 6002, 11_000, 30_000]
    lines = [b'{"text":"%b"}%b' % (b"x" * (size - 11), end) for size in sizes for end in (b"\n", b"\r\n")]
    (tmp_path / "a.jsonl").write_bytes(FIRST + b"".join(lines) + b" " * 20_000 + b"\n" + FIRST + lines[-1][:-2])
    assert_read_alike(monkeypatch, [tmp_path / "a.jsonl"])
    assert_read_alike(monkeypatch, [tmp_path / "a.jsonl"], format="lines")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_plain_lines_are_read_alike(monkeypatch, tmp_path, encoding):
    rng = random.Random(3)
    parts = ["café crème", "the end", " ", "\xa0", "\n", "\n", "\r\n", "\r", "\t", "\x1a", "»", "\ufeff"]
    text = "start\n" + "".join(rng.choices(parts, k=5000))
    (tmp_path / "a.txt").write_bytes(text.encode(encoding, "ignore"))
    assert_read_alike(
        monkeypatch, [tmp_path / "a.txt"], format="lines", charset=encoding if encoding == "cp1252" else None
    )


def shard(seed, count=200):
    rng = random.Random(seed)
    texts = [" ".join(f"w{rng.randrange(40)}x{place}" for place in range(9)) for _ in range(count // 2)]
    lines = [json.dumps({"id": number, "text": rng.choice(texts)}).encode() + b"\n" for number in range(count)]
    return b"".join(line + rng.choice([b"", b"", b"\r\n", b"broken\n"]) for line in lines)


def test_shards_of_every_kind_are_written_alike(run, monkeypatch):
    files = {
        f"{seed}.jsonl{suffix}": pack(BOM + shard(seed % 3).rstrip())
        for seed, (suffix, pack) in enumerate(PACKERS.items())
    }
    files |= {
        "5-empty.jsonl": b"",
        "5-empty.jsonl.gz": gzip.compress(b""),
        "6-no-text.csv": b"a,b\n1,2\n",
        "6-no-text-again.csv": b"a,b\n1,2\n",
        "6-table.csv": b"id,text\n1,a b c d\n2,a b c d\n",
        "7-returns.jsonl": shard(7).replace(b"\n", b"\r"),
        "7-strings.jsonl": b'"e f g h"\n"e f g h"\n',
        "7-twice.jsonl.gz": gzip.compress(gzip.compress(shard(8))),
        "7-wide.jsonl": shard(9).decode().encode("utf-16"),
        "8-large.jsonl": shard(10, 1000),
        "9-array.json": b'[{"text": "i j k l"},\n{"text": "i j k l"}]',
    }
    Path("in").mkdir()
    for name, content in files.items():
        Path("in", name).write_bytes(content)
    monkeypatch.setattr(bulk_reading, "PART_BYTES", 30_000)
    monkeypatch.setattr(pieces, "_RECORD_BYTES_IN_A_PIECE", 30_000)
    monkeypatch.setattr(pieces, "_ENOUGH_PIECES", 1)
    ended = run("dedupe", "in", "-o", "bulk/", "--report", "bulk.csv", "--json", status=3)
    with only_ordinary(monkeypatch):
        assert run("dedupe", "in", "-o", "ordinary/", "--report", "ordinary.csv", "--json", status=3) == ended

    def contents(folder):
        return {path.name: unpack_bytes(path.read_bytes(), 10**9) for path in Path(folder).iterdir()}

    written = contents("bulk")
    assert written == contents("ordinary")
    assert Path("bulk.csv").read_bytes() == Path("ordinary.csv").read_bytes()
    assert files.keys() - written.keys() == {"6-no-text.csv"}
    assert written["3.jsonl.xz"].startswith(BOM)
    assert b"text" not in written["3.jsonl.xz"]
    assert all(Path("bulk", name).read_bytes()[:2] == files[name][:2] for name in list(files)[:5])


def test_the_old_copy_of_an_unread_file_that_is_dropped_now_is_removed(run):
    Path("in").mkdir()
    Path("in/a.jsonl").write_bytes(FIRST)
    Path("in/c.csv").write_bytes(b"a,b\n1,2\n")
    run("dedupe", "in", "-o", "out/", status=3)
    Path("in/b.csv").write_bytes(b"a,b\n1,2\n")
    run("dedupe", "in", "-o", "out/", status=3)
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.jsonl", "b.csv"]


def test_compressed_lines_need_no_temporary_file(run, monkeypatch):
    Path("a.jsonl.zst").write_bytes(zstandard.compress(FIRST * 3))
    monkeypatch.delattr(tempfile, "TemporaryFile")
    run("dedupe", "a.jsonl.zst", "-o", "b.jsonl.gz")
    assert gzip.decompress(Path("b.jsonl.gz").read_bytes()) == FIRST


def test_a_shard_that_is_damaged_late_gives_no_records(run):
    Path("in").mkdir()
    Path("in/a.jsonl.gz").write_bytes(gzip.compress(FIRST * 40_000)[:-20])
    Path("in/b.jsonl").write_bytes(FIRST)
    ended = run("dedupe", "in", "--json", status=3)
    assert (ended.out, "cut short" in ended.err) == ("", True)
    assert "cut short" in run("dedupe", "in", "-o", "out/", status=1).err
    assert not list(Path().glob("out/*"))


def test_a_small_file_does_without_the_kernel(tmp_path):
    (tmp_path / "a.jsonl").write_bytes(FIRST * 3)
    code = "import sys, neardup_app.cli as cli; cli.main('dedupe a.jsonl -o b.jsonl'.split()); print(*sys.modules)"
    ended = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "line_parser" in ended.stdout
    assert "json_scan" not in ended.stdout
    assert "pyarrow" not in ended.stdout
