"""ZIP and tar archives as records."""

import gzip
import hashlib
import io
import tarfile
import zipfile

import pytest

from neardup.errors import InputError
from neardup.files.records import read_records, write_kept
from neardup.files.records.detect import records_format

ROWS = b"id,text\n1,one\n2,two\n"


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return output.getvalue()


def tar_of(files, links=()):
    output = io.BytesIO()
    with tarfile.open(fileobj=output, mode="w") as archive:
        for name, content in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
        for name, kind, target in links:
            info = tarfile.TarInfo(name)
            info.type, info.linkname = kind, target
            archive.addfile(info)
    return output.getvalue()


def files_of(content):
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        return {info.name: archive.extractfile(info).read() if info.isreg() else None for info in archive}


def outline(content, **options):
    records = read_records(io.BytesIO(content), **options)
    return [(record.member, record.error.code if record.error else record.document.get("id")) for record in records]


def without(content, *dropped, **options):
    output = io.BytesIO()
    write_kept(io.BytesIO(content), output, lambda index: index not in dropped, extract=None, **options)
    return output.getvalue()


each_kind = pytest.mark.parametrize("pack", [zip_of, tar_of])


@each_kind
def test_documents_records_and_inner_archives(pack):
    long_name = "é" * 80 + ".csv"
    files = {
        "a/note.txt": b"A note",
        ".git/config": b"hidden",
        "__MACOSX/a/note.txt": b"hidden",
        long_name: ROWS,
        "b.csv.gz": gzip.compress(ROWS),
        "in.zip": zip_of({"x.txt": b"x", "y.txt": b"y"}),
        "../blank.txt": b" ",
    }
    content = gzip.compress(pack(files))
    assert outline(content) == [
        ("a/note.txt", "a/note.txt"),
        *[(name, id) for name in (long_name, "b.csv.gz") for id in "12"],
        *[(path, path) for path in ("in.zip/x.txt", "in.zip/y.txt")],
        ("../blank.txt", "no_text"),
    ]
    assert list(read_records(io.BytesIO(content)))[-1].error.digest == hashlib.sha256(b" ").digest()
    assert without(content) == gzip.decompress(content)

    kept = files_of(without(content, 0, 1, 4, 5))
    assert list(kept) == list(files)[1:]
    assert kept[long_name] == b"id,text\n2,two\n"
    assert gzip.decompress(kept["b.csv.gz"]) == b"id,text\n1,one\n"
    assert files_of(kept["in.zip"]) == {"y.txt": b"y"}


@each_kind
def test_the_callers_format_is_that_of_the_members(pack):
    assert outline(pack({"rows.dat": ROWS}), format="csv") == [("rows.dat", "1"), ("rows.dat", "2")]


@each_kind
def test_nesting_and_total_size_are_bounded(pack):
    content = pack({"a.txt": b"a"})
    for _ in range(3):
        content = pack({"in": content})
    assert outline(content) == [("in/in/in", "too_large")]

    content = pack({f"{name}.txt.gz": gzip.compress(b"a " * 2000) for name in "abcd"})
    assert [result for _, result in outline(content, max_unpacked_bytes=9000)] == ["a.txt.gz", "b.txt.gz", "too_large"]
    with pytest.raises(InputError, match="more than 9,000 bytes"):
        without(content, max_unpacked_bytes=9000)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_damaged_or_encrypted_member_costs_only_itself_and_is_copied(method):
    content = bytearray(zip_of({"a.txt": b"some words " * 9, "b.txt": b"b", "c.txt": b"c"}, method))
    content[48] ^= 0xFF
    content[content.rindex(b"PK\x01\x02") + 8] |= 1
    content = bytes(content)
    assert outline(content) == [("a.txt", "damaged_file"), ("b.txt", "b.txt"), ("c.txt", "encrypted_file")]
    assert outline(without(content, 1)) == [("a.txt", "damaged_file"), ("c.txt", "encrypted_file")]


def test_zip_names_in_undeclared_utf8_keep_their_bytes():
    content = zip_of({"cafXX.csv": ROWS}).replace(b"XX", "é".encode())
    assert outline(without(content, 0)) == [("café.csv", "2")]


def test_a_zip_that_is_cut_short_or_too_large_is_refused():
    content = zip_of({"a.txt": b"a" * 5000})
    with pytest.raises(InputError, match="cut short"):
        outline(content[:-30])
    with pytest.raises(InputError, match="more than 100 bytes"):
        outline(content, max_unpacked_bytes=100)


@pytest.mark.parametrize(
    "names", [("[Content_Types].xml", "word/document.xml"), ("mimetype", "META-INF/container.xml")]
)
def test_a_packaged_document_is_not_unpacked(names):
    content = zip_of(dict.fromkeys(names, b"<a/>"))
    assert records_format(content, "a.zip", None) is records_format(content[:80], None, None) is None
    for format in ("auto", "zip"):
        with pytest.raises(InputError, match="Office document"):
            outline(content, format=format)


def test_tar_links_are_not_followed_and_none_is_left_dangling():
    content = tar_of({"a": b"a", "b": b"b"}, [("soft", tarfile.SYMTYPE, "b"), ("hard", tarfile.LNKTYPE, "a")])
    assert outline(content) == [("a", "a"), ("b", "b")]
    assert list(files_of(without(content, 0))) == ["b", "soft"]


def test_tar_joined_damaged_or_cut_short():
    content = tar_of({"a": b"a", "b": b"b"})
    assert [id for _, id in outline(content * 2)] == ["a", "b", "a#2", "b#2"]
    for faulty in (content[:1024], content[:1100], content[:1600], content[:1030] + b"?" + content[1031:]):
        assert [result for _, result in outline(faulty)] == ["a", "damaged_file"]
        assert outline(without(faulty, 1)) == [("a", "a")]


@each_kind
def test_an_archive_of_hidden_files_says_so(pack):
    assert outline(pack({".data/a.txt": b"a"})) == [(None, "no_text")]
