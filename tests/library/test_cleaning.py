"""What holds for any text: batches, origins, texts without words, and the frozen tables."""

import hashlib
import random

import numpy as np
import pytest

from neardup.kernels.arrays import join_bytes
from neardup.text.cleaning import clean_texts, clean_with_origins, entities, latex_tables, mail_phrases, tags
from neardup.text.options import TextOptions

EVERYTHING = TextOptions(ignore_markup=True, ignore_urls=True, ignore_quotes=True)
MARKUP = (
    "<b> </b> <p> <a <!-- --> <![CDATA[ ]]> <script> </script> <blockquote> </blockquote> <?xml <é> </é> "
    "&amp; &lt; &gt; &#233; &#x1F600; &# &nGt; &fjlig; &nbsp ]( ]: ](a.b) [a] ** http:// www. a.b "
    r"\" \' \c \i \ss \alpha \emph{ \LaTeX $_ C:\ "
)
PIECES = [
    *"<>/&;#[]()!{}\\\"'*_`~$^=:.-@ \n\r\tabiouxé中😀\u0301\u00a0",
    *MARKUP.split(),
    *["\n> ", "wrote:\n", "写道：", "On 1 May 2020 9:15 ", "\nFrom: ", "\nSent: ", "\nSubject: ", "Re: ", "FYI"],
    "\n--Original Message--\n",
]


def random_texts(count):
    # Only `random()` is promised to give the same numbers in every Python.
    draw = random.Random(14).random
    return ["".join(PIECES[int(draw() * len(PIECES))] for _ in range(int(draw() * 30))).encode() for _ in range(count)]


def digest(parts):
    return hashlib.sha256(b"\xff".join(parts)).hexdigest()[:16]


def test_without_an_option_the_argument_is_returned():
    texts = join_bytes([b"<b>a</b>"])
    assert clean_texts(texts, TextOptions(ignore_accents=True, symbols=True)) is texts


def test_the_result_is_read_only_and_a_batch_may_be_empty():
    assert not clean_texts(join_bytes([b"<b>a</b>"]), EVERYTHING).values.flags.writeable
    assert clean_texts(join_bytes([]), EVERYTHING).row_bytes() == []


@pytest.mark.parametrize(
    "text", ["", "https://a.example/b.", "<img src='a'>", "> only\n> this", "<p>👍 \u00ad\uff9e</p>"]
)
def test_a_text_that_would_have_no_word_stays_as_it_is(text):
    batch = join_bytes([b"<b>a</b>", text.encode(), b"<i>b</i>"])
    assert clean_texts(batch, EVERYTHING).row_bytes() == [b"a", text.encode(), b"b"]
    cleaned, spans = clean_with_origins(text.encode(), EVERYTHING)
    assert (cleaned.decode(), spans.tolist()) == (text, [[index, index + 1] for index in range(len(text))])


def test_each_character_points_at_what_it_came_from():
    text = r"中<b>&amp;eacute;</b>[x](a.b){\ss}"
    cleaned, spans = clean_with_origins(text.encode(), EVERYTHING)
    assert cleaned.decode() == "中éxß"
    assert [text[start:end] for start, end in spans] == ["中", "&amp;eacute;", "x", r"\ss"]


def test_any_text_stays_valid_and_its_origins_are_in_order():
    texts = random_texts(2000)
    for text, in_batch in zip(texts, clean_texts(join_bytes(texts), EVERYTHING).row_bytes(), strict=True):
        cleaned, spans = clean_with_origins(text, EVERYTHING)
        assert cleaned == in_batch
        assert len(cleaned) <= len(text)
        assert (spans.dtype, spans.shape) == (np.int32, (len(cleaned.decode()), 2))
        starts, ends = spans.T.tolist()
        assert starts == sorted(starts) and ends == sorted(ends)
        assert all(0 <= start < end <= len(text.decode()) for start, end in spans.tolist())


@pytest.mark.parametrize(
    "piece", ["<", "[", "&", "{", "<!--", "<script>", '<a b="', "[](", "\\", "www.a/", "a:\n", "-"]
)
def test_a_flood_of_openings_is_cleaned(piece):
    """Quadratic time would not end."""
    text = b"word " + piece.encode() * (2**19 // len(piece))
    assert clean_texts(join_bytes([text]), EVERYTHING).row_bytes()[0].startswith(b"word ")


def test_golden_cleaned_texts():
    assert digest(clean_texts(join_bytes(random_texts(5000)), EVERYTHING).row_bytes()) == "718cb0a6df2bb1bb"


def test_golden_tables():
    tables = [
        table
        for module in (entities, latex_tables, mail_phrases, tags)
        for _, table in sorted(vars(module).items())
        if isinstance(table, tuple)
    ]
    assert digest(repr(array.tolist()).encode() for table in tables for array in table) == "a45adca9c6ee5b2e"
