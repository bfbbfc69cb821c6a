"""What an HTML mail quotes keeps its marks."""

import pytest

from neardup import compare_texts
from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.formats.markup import mail
from neardup.files.extract.formats.markup.html import html_text, mail_text


@pytest.mark.parametrize("mode", ["main", "all"])
@pytest.mark.parametrize(
    ("markup", "lines"),
    [
        (
            "Yes<BLOCKQUOTE title='a>b'><p>Yes</p><p>5 mg<br>Why?</BLOCKQUOTE>Yes",
            ["Yes", "> Yes", "> 5 mg", "> Why?", "Yes"],
        ),
        ("<blockquote>One<blockquote>Two</blockquote>Three</blockquote>Mine", ["> One", "> Two", "> Three", "Mine"]),
        ("<div><blockquote>Left open</div>Mine", ["> Left open", "Mine"]),
        ("<!-- <blockquote> -->Mine<blockquote hidden>No</blockquote><blockquote></blockquote><p>Too", ["Mine", "Too"]),
        ("<blockquote><pre>a\nb</pre></blockquote>Mine", ["> a", "> b", "Mine"]),
    ],
)
def test_quoted_lines_are_marked_and_no_word_changes(markup, lines, mode):
    text = mail_text(markup, mode)
    assert [line.strip() for line in text.split("\n") if line.strip("> ")] == lines
    assert text.replace(">", "").split() == html_text(markup, mode).split()


def test_the_quote_in_an_html_reply_can_be_ignored():
    body = "<p>That suits me well.</p>On 2 May 2025, Ann wrote:<blockquote><p>Shall we meet?<p>9 is best.</blockquote>"
    text = mail.FORMAT.read(
        f"Content-Type: text/html\n\n{body}".encode(), ExtractOptions(None, "main", 1 << 20, False, False, None)
    )
    assert compare_texts(text, "That suits me well.", ignore=["quotes"]).similarity == 1
