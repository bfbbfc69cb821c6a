"""Mailboxes, feeds and web archives as records."""

import gzip
import io
import zlib

import brotli
import pytest

from neardup.errors import InputError
from neardup.files.compression import GZIP
from neardup.files.extract import Extracted
from neardup.files.records import read_records, source, write_kept
from neardup.files.warning import FileWarning

FROM_LINE = b"From ann@example.org Mon Jan  5 10:00:00 2026\n"


@pytest.fixture(autouse=True, params=[301, source.CHUNK_BYTES])
def chunk_bytes(request, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", request.param)


def read(content, **options):
    return list(read_records(io.BytesIO(content), **options))


def texts(content, **options):
    return [
        record.error.code if record.error else record.document["text"].strip() for record in read(content, **options)
    ]


def without(content, *dropped, **options):
    output = io.BytesIO()
    write_kept(io.BytesIO(content), output, lambda index: index not in dropped, extract=None, **options)
    return output.getvalue()


def message(body, headers=b"", from_line=FROM_LINE):
    return from_line + b"From: ann@example.org\nSubject: News\n" + headers + b"\n" + body + b"\n\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_mbox_is_split_only_at_separators(encoding, line_end):
    def saved(*messages):
        return b"".join(messages).decode().replace("\n", line_end).encode(encoding)

    prose = "From Monday 10:00 on\nDate: open\nTo: all\n\nFrom here, café"
    messages = [
        message(prose.encode()),
        message(b">From me\n>>From you", from_line=b"From - \n>From - Sat Apr 12 2025 15:59:28\n"),
        message(b"Last", from_line=b"From 17@xxx Mon Jan 05 10:00:00 +0000 2026\n"),
    ]
    assert texts(saved(*messages), text_fields=["body"]) == [prose, "From me\n>From you", "Last"]
    assert [record.line for record in read(saved(*messages))] == [1, 11, 19]
    assert without(saved(*messages), 1) == saved(messages[0], messages[2])


def test_content_length_counts_only_where_it_fits():
    inner = b"See:\n" + message(b"inner")
    content = message(inner, b"Content-Length: %d\n" % len(inner)) + message(b"a b", b"Content-Length: 9\n")
    assert len(read(content + message(b"c"))) == 3


def test_mbox_ids_metadata_and_fields():
    headers = b"Message-ID: <1@x>\nTo: =?iso-8859-1?q?Zo=EB?=\n <z@x>\nList-Id: town\n"
    content = message(b"a", headers) * 2 + message(b"b")
    documents = [record.document for record in read(content)]
    assert [document.get("id") for document in documents] == ["1@x", "1@x#2", None]
    assert documents[0]["text"] == "News\n\na"
    assert documents[0]["metadata"]["to"] == "Zoë <z@x>"
    assert texts(content, text_fields=["List-ID"]) == ["town", "town", "no_text"]
    with pytest.raises(InputError, match="'bdy'"):
        read(content, text_fields=["subject", "bdy"])


def test_a_long_message_costs_only_itself_and_warnings_are_carried():
    warning = FileWarning("code", "detail")
    content = message(b"x" * 5000) + message(b"a")
    first, second = read(content, max_record_bytes=500, extract=lambda *_: Extracted("a", (warning,)))
    assert (first.error.code, second.warnings) == ("too_large", (warning,))
    assert without(content, 0, max_record_bytes=500) == message(b"a")


def rss(*items, label="utf-8"):
    return (
        f'<?xml version="1.0" encoding="{label}"?>\n<rss><channel><title>Site</title>{"".join(items)}</channel></rss>'
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "koi8-r", "windows-1251"])
def test_rss(encoding):
    items = [
        "<item><title>Мост & co</title><link>http://x/?a=1&copy=2</link><category>a</category><category>b</category>"
        "<description>&lt;p&gt;one &lt;b&gt;t&lt;/b&gt;wo&lt;/p&gt;&lt;p&gt;1 &amp;lt; 2</description></item>",
        "<!-- <item> --><item><guid>7</guid><description>Teaser</description><media:content url='x'/>"
        "<content:encoded><![CDATA[<p>Full</item><script>x</script>]]></content:encoded></item>",
        "<item><guid>7</guid><description>bare<br>HTML&nbsp;too</description></item>",
        "<item/>",
    ]
    label = encoding.removesuffix("-sig")
    content = rss(*items, label=label).encode(encoding)
    assert texts(content) == ["Мост & co\none two\n1 < 2", "Full", "bare\nHTML\xa0too", "no_text"]
    documents = [record.document for record in read(content)[:3]]
    assert [document["id"] for document in documents] == ["http://x/?a=1&copy=2", "7", "7#2"]
    assert documents[0]["metadata"]["categories"] == "a, b"
    assert texts(content, text_fields=["description"])[1] == "Teaser"
    assert without(content, 0, 3) == rss(*items[1:3], label=label).encode(encoding)


def test_faulty_tags_end_at_the_next_one():
    assert texts(rss("<item " * 2, "<item><title>a</title></item>").encode()) == [*["invalid_record"] * 2, "a"]


def test_atom_and_rss_1():
    atom = b"""<a:feed xmlns:a="http://www.w3.org/2005/Atom"><a:entry><a:id>e</a:id><a:title>List&lt;T&gt;</a:title>
    <a:link rel="edit" href="no"/><a:link href="yes"/><a:author><a:name>Ann</a:name><a:uri>u</a:uri></a:author>
    <a:source><a:title>Other</a:title></a:source><a:content type="xhtml"><div><p>a</p><p>b</p></div></a:content>
    </a:entry></a:feed>"""
    metadata = {"title": "List<T>", "link": "yes", "author": "Ann"}
    assert read(atom)[0].document == {"id": "e", "text": "List<T>\na\nb", "metadata": metadata}
    rdf = b"""<rdf:RDF xmlns="http://purl.org/rss/1.0/"><channel><items/></channel>
    <item rdf:about="u"><description>a</description></item></rdf:RDF>"""
    assert [record.document for record in read(rdf)] == [{"id": "u", "text": "a"}]


def test_faults_in_a_feed():
    good = "<item><title>a</title></item>"
    long = f"<item><title>{'x' * 3000}</title></item>"
    content = rss("<item><title>b</title>", "<item><title>b</item>", long, good).encode()
    assert texts(content, max_record_bytes=200) == ["invalid_record", "invalid_record", "too_large", "a"]
    assert texts(rss(good, good).encode()[:-25]) == ["a", "damaged_file"]
    entity = b'<!DOCTYPE rss [<!ENTITY e SYSTEM "other.txt">]><rss><item><title>&e;</title></item></rss>'
    assert texts(entity) == ["&e;"]


def entry(kind, block, headers=b""):
    head = b"WARC/1.1\r\nWARC-Type: %b\r\nWARC-Target-URI: <http://x/>\r\n%b" % (kind, headers)
    return head + b"Content-Length: %d\r\n\r\n%b\r\n\r\n" % (len(block), block)


def response(body, headers=b""):
    return entry(b"response", b"HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=none\r\n%b\r\n%b" % (headers, body))


def test_warc_bodies_are_decoded():
    page = b"<html><p>The ferry runs today</p></html>"
    packed = gzip.compress(page)
    chunked = b"5\r\n%b\r\n%x;x=y\r\n%b\r\n0\r\n\r\n" % (packed[:5], len(packed) - 5, packed[5:])
    both = b"Transfer-Encoding: chunked\r\nContent-Encoding: gzip\r\n"
    pages = [
        response(chunked, both),
        response(page, both),
        response(zlib.compress(page), b"Content-Encoding: deflate\r\n"),
        response(zlib.compress(page, wbits=-15), b"Content-Encoding: deflate\r\n"),
        response(brotli.compress(page), b"Content-Encoding: br\r\n"),
        entry(b"resource", page),
        entry(b"conversion", b"The ferry runs today", b"WARC-Truncated: length\r\n"),
    ]
    content = entry(b"warcinfo", b"a: b") + entry(b"request", b"GET /").join(pages)
    content += entry(b"resource", b"The crawler's log").replace(b"http:", b"metadata:")
    assert texts(content) == ["The ferry runs today"] * len(pages)
    records = read(content)
    assert len({record.document["id"] for record in records}) == len(pages)
    assert records[0].document["metadata"]["status"] == "200"
    assert [warning.code for warning in records[-1].warnings] == ["truncated"]


def test_faults_in_a_warc():
    good = entry(b"conversion", b"a\nWARC/1.0\nb")
    wrong = entry(b"conversion", b"abcdefgh").replace(b"Length: 8", b"Length: 3")
    bombs = response(gzip.compress(bytes(9000))) + response(brotli.compress(bytes(9000)), b"Content-Encoding: br\r\n")
    content = wrong + entry(b"resource", bytes(2000)) + bombs + good + entry(b"resource", b"abcdefgh")[:-8]
    codes = ["damaged_file", *["too_large"] * 3, "a\nWARC/1.0\nb", "damaged_file"]
    assert texts(content, max_record_bytes=1000) == codes
    assert without(content, max_record_bytes=1000) == content
    assert without(content, 0, 1, 2, 3, 5, max_record_bytes=1000) == good


def test_each_entry_of_a_written_warc_is_a_gzip_member():
    entries = [entry(b"warcinfo", b"a"), entry(b"conversion", b"b"), entry(b"request", b"c"), entry(b"resource", b"d")]
    output = io.BytesIO()
    with GZIP.writer(output) as writer:
        write_kept(io.BytesIO(gzip.compress(b"".join(entries))), writer, lambda index: index == 1)
    rest, members = output.getvalue(), []
    while rest:
        decompressor = zlib.decompressobj(31)
        members.append(decompressor.decompress(rest))
        rest = decompressor.unused_data
    assert members == [entries[0], *entries[2:]]


def test_a_title_alone_is_no_text_in_a_wordpress_export():
    item = b"<item><title>Logo</title><content:encoded>%b</content:encoded><wp:post_type>x</wp:post_type></item>"
    content = b"<rss><channel>%b</channel></rss>" % (item % b"" + item % b"It&amp;#39s new")
    assert texts(content) == ["no_text", "Logo\nIt's new"]
