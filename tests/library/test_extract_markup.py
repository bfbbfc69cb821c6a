"""E-mail attachments, web pages, XML, notebooks, compressed files, and files of records sent as one document."""

import asyncio
import gzip
import io
import json
import random
from email.message import EmailMessage

import pytest

from neardup import InputError, extract_text
from neardup.files.compression import COMPRESSIONS
from neardup.files.documents import plain_text
from neardup.files.extractor import Extractor


def prose(seed, words=60):
    rng = random.Random(seed)
    return " ".join("".join(rng.choices("aeioubdklmnrst", k=rng.randint(2, 8))) for _ in range(words)) + "."


def read(content, **options):
    """Return the text and the codes of the warnings."""
    warnings = []
    content = content.encode() if isinstance(content, str) else content
    return extract_text(content, on_warning=warnings.append, **options), [warning.code for warning in warnings]


def similarity(a, b):
    a, b = (set(zip(text.split(), text.split()[1:], strict=False)) for text in (a, b))
    return len(a & b) / len(a | b)


def mail(body, *attachments, logo=None):
    message = EmailMessage()
    message["From"], message["To"], message["Subject"] = "a@one.example", "b@two.example", "Your document"
    message.set_content(body)
    if logo:
        message.add_related(logo, "image", "png", cid="<logo>", filename="image001.png")
    for content in attachments:
        message.add_attachment(content, "application", "octet-stream", filename="Résumé")
    return message.as_bytes()


def test_attachments_are_read_or_warned_of():
    content = mail("See the file.", prose(1).encode())
    assert read(content) == ("Your document\n\nSee the file.", ["attachments_ignored"])
    assert read(content, attachments=True) == (f"Your document\n\nSee the file.\n\n{prose(1)}", [])
    assert read(mail("", prose(1).encode()), attachments=True)[0] == f"Your document\n\n{prose(1)}"


def test_a_logo_is_no_attachment_but_a_screenshot_is():
    assert read(mail("Hello", logo=b"\x89PNG" + bytes(900)))[1] == []
    assert read(mail("Hello", logo=b"\x89PNG" + bytes(90_000)))[1] == ["attachments_ignored"]


@pytest.mark.parametrize("pair", [(b"Invoice 17: 40 euros", b"Invoice 18: 95 euros"), (b"\x89PNG\0a", b"\x89PNG\0b")])
@pytest.mark.parametrize("words", [0, 2000])
def test_small_or_unreadable_attachments_tell_mails_apart(pair, words):
    first, copy, other = (read(mail(prose(1, words), each), attachments=True)[0] for each in (pair[0], *pair))
    assert first == copy
    assert similarity(first, other) < 0.5


def test_mails_nested_without_end_are_cut_off():
    content = b"words"
    for _ in range(12):
        content = mail("Forwarded", content)
    assert "attachment_unread" in read(content, attachments=True)[1]


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_a_mailbox_is_read_whole(line_end):
    mails = [b"From a@one.example Mon Jan  5 10:00:00 2026\n" + mail(f"From here on\nn{n}: yes\n") for n in range(3)]
    text, _ = read(b"\n".join(mails).replace(b"\n", line_end))
    assert text == "\n\n".join(f"Your document\n\nFrom here on\nn{n}: yes" for n in range(3))


CHINESE = "你好，请查收附件中的会议纪要，下周一上午十点在三楼开会，请大家准时参加。"


@pytest.mark.parametrize("end", [b"", b"\xd0", "\n--\n退订邮件列表".encode()])
def test_a_mislabelled_mail_is_read_by_a_guess_and_says_so(end):
    head = b"From: a@one.example\nContent-Type: text/plain; charset=utf-8\n\n"
    text, codes = read(head + CHINESE.encode("gbk") + end)
    assert (text[: len(CHINESE)], codes) == (CHINESE, ["encoding_guessed"])
    assert read(head + CHINESE.encode("gbk"), charset="gbk") == read(head + CHINESE.encode()) == (CHINESE, [])


def test_a_halved_character_does_not_overrule_a_label():
    page = b"<html><meta charset=gb2312><p>%b\xd0...</p><p>%b</p>" % (CHINESE.encode("gbk"), CHINESE.encode("gbk"))
    assert read(page) == (f"{CHINESE}\ufffd...\n\n{CHINESE}", [])


SCRIPT = '<script src="/main.js"></script>'
NAV = '<nav><a href="/">Home</a> <a href="/about">About us</a></nav>'
BANNER = f'<div id="cookie-notice"><p>{prose(9)}</p><button>OK</button></div>'


@pytest.mark.parametrize(
    "body",
    [
        f'<noscript>You need to enable JavaScript.</noscript><div id="root">Loading...</div>{SCRIPT}',
        f"<app-root><p>読み込み中</p></app-root>{SCRIPT}",
        f"<div>Bitte warten</div>{SCRIPT}",
        f'{NAV}<main><p class="spinner">Загрузка данных, подождите</p></main><footer>{prose(2)}</footer>{SCRIPT}',
        f'{NAV}<div id="app"></div><footer>{prose(2)}</footer>{SCRIPT}',
        f"<h1>Portail</h1><p>Veuillez activer JavaScript pour continuer.</p>{SCRIPT}",
        f'<h1>shop.example</h1><p id="challenge-running">{prose(3)}</p>{SCRIPT}',
        f'<p>{prose(3, 20)}</p><form><div class="h-captcha"></div></form>',
        f'<noscript><p>{prose(3)}</p><p>Please enable JavaScript.</p></noscript><div id="root">App</div>{SCRIPT}',
        BANNER,
        "<h1>Bevor Sie fortfahren</h1><p>Wir verwenden Cookies, um Dienste anzubieten.</p><button>Ja</button>",
    ],
)
def test_a_shell_has_no_text(body):
    with pytest.raises(InputError, match="placeholder") as raised:
        read(f"<html><body>{body}</body></html>")
    assert raised.value.code == "no_text"


@pytest.mark.parametrize(
    "body",
    [
        "<p>Closed today...</p>",
        f"<p>Closed today.</p>{SCRIPT}",
        f"<p>Closed today.</p>{BANNER}{SCRIPT}",
        f'<div id="root"><h1>News</h1><p>Closed today, and open again on Monday at nine.</p></div>{SCRIPT}',
        f'<p>Closed today.</p><form><textarea></textarea><div class="g-recaptcha"></div></form>{SCRIPT}',
        f'<div id="app"></div><noscript><p>Closed today. {prose(1)}</p></noscript>{SCRIPT}',
        f"<h1>Ann</h1><p>Closed today, as I am teaching a JavaScript course.</p>{SCRIPT}",
        f"<p>Closed today, and open again on Monday at nine.</p><p>More soon...</p>{SCRIPT}",
        f'<div id="challenge"><p>Closed today. {prose(1)}</p></div>{SCRIPT}',
        '<script src="a.js"/><p>Closed today.</p>',
    ],
)
def test_a_short_page_is_no_shell(body):
    assert "Closed today" in read(f'<html xmlns="http://www.w3.org/1999/xhtml"><body>{body}</body></html>')[0]


@pytest.mark.parametrize(
    "layout",
    [
        '<div><p>{intro}</p></div><div class="comments">{posts}</div>',
        '<div class="post-content"><p>{intro}</p></div><section>{posts}</section>',
        '<article><p>{intro} {long}</p></article><div id="answers">{posts}</div>',
        '<p>{intro} {long}</p><div class="thread">{posts}</div>',
    ],
)
def test_a_discussion_keeps_its_posts(layout):
    posts = "".join(f'<div class="comment"><a href="/u">ann</a><p>{prose(n, 30)}</p></div>' for n in range(4))
    body = layout.format(intro=prose(10), long=prose(11, 400), posts=posts)
    text, _ = read(f"<html><body>{NAV}{body}<footer>{prose(12)}</footer></body></html>")
    assert all(prose(n, 30) in text for n in range(4))
    assert prose(10) in text and prose(12) not in text and "About us" not in text


@pytest.mark.parametrize(
    "layout",
    [
        '<body id="phpbb"><div class="rules">{same}</div><div class="postbody">{post}<div class="signature">{same}',
        '<ul class="notices"><li>{same}</li></ul><article><div class="bbWrapper">{post}</div></article>',
        '<div class="side">{same}</div><div class="commentarea"><div class="comment">{post}</div></div>',
        '<p>{same}</p><noscript><div id="main-outlet"><div class="crawler-post"><p itemprop="articleBody">{post}',
    ],
)
def test_a_short_thread_is_read_without_what_its_forum_repeats(layout):
    post = "Why does my JavaScript need a browser?"
    assert read(f"<html>{layout.format(same=prose(1), post=post)}{SCRIPT}")[0].strip() == post


def test_an_article_is_read_without_its_comments():
    body = f'<article><p>{prose(1, 200)}</p></article><div class="comments"><p>{prose(2, 900)}</p></div>'
    assert read(f"<html><body>{body}</body></html>")[0] == prose(1, 200)


@pytest.mark.parametrize(
    ("markup", "text"),
    [
        ("<d><t>One</t><p>H<sub>2</sub>O &amp; caf&eacute;<!-- no --><![CDATA[ a<b]]></p></d>", "One\nH2O & café a<b"),
        ("<d><a>1</a><b>2</b></d>", "1\n2"),
        ("<d><p>fish & chips < 5<p>cut sho", "fish & chips < 5\ncut sho"),
        ('<rows><row name="Ann" says="a > b"/></rows>', "row Ann a > b"),
        ('<!DOCTYPE d [<!ENTITY co "Acme"><!ENTITY x SYSTEM "other.txt">]><d>&co; &x;</d>', "Acme &x;"),
        ('<!DOCTYPE d [<!ENTITY a "ha"><!ENTITY b "&a;&a;"><!ENTITY c "&b;&b;">]><d>&c;</d>', "&b;&b;"),
        (f'<svg><style>a{{}}</style><rect width="9"/><text x="1">{prose(1)}</text></svg>', prose(1)),
        (f'<article><p id="p1">{prose(1)}</p><graphic href="{"x" * 200}"/></article>', prose(1)),
        ('<TEI><p>light<lb break="no"/>house</p></TEI>', "lighthouse"),
    ],
)
def test_xml_gives_its_text(markup, text):
    assert read(f'<?xml version="1.0"?>\n{markup}') == (text, [])


@pytest.mark.parametrize("encoding", ["koi8-r", "iso-8859-5", "utf-16", "utf-8-sig"])
def test_xml_is_decoded_by_its_label_or_mark(encoding):
    assert read(f'<?xml version="1.0" encoding="{encoding}"?><d>Да</d>'.encode(encoding))[0] == "Да"


def test_an_entity_cannot_blow_up_the_text():
    with pytest.raises(InputError) as raised:
        read(f'<!DOCTYPE d [<!ENTITY a "{"x" * 9000}">]><d>{"&a;" * 9000}</d>')
    assert raised.value.code == "too_large"


NOTE = {"cell_type": "markdown", "source": "# Title"}
CODE = {"cell_type": "code", "outputs": [{"text": "3"}]}
LINES = ["a = 1\n", "a + 2"]


@pytest.mark.parametrize("name", [None, "a.ipynb", "a.json"])
@pytest.mark.parametrize(
    "notebook",
    [
        {"cells": [NOTE, {**CODE, "source": LINES}], "nbformat": 4},
        {"metadata": {}, "nbformat": 3, "worksheets": [{"cells": [NOTE, {**CODE, "input": LINES}]}]},
    ],
)
def test_a_notebook_gives_its_sources(notebook, name):
    assert read(json.dumps(notebook, indent=1), name=name) == ("# Title\n\na = 1\na + 2", [])


@pytest.mark.parametrize("compression", COMPRESSIONS, ids=lambda each: each.name)
def test_a_compressed_file_is_unpacked(compression):
    packed = io.BytesIO()
    with compression.writer(packed) as file:
        file.write(b"one <b>two</b>")
    assert read(packed.getvalue(), name=f"a.html{compression.suffixes[0]}")[0] == "one two"
    assert plain_text(packed.getvalue()) == "one <b>two</b>"
    with pytest.raises(InputError):
        read(packed.getvalue()[:-6])


ROWS = b'{"text": "one"}\n{"text": "two"}\n'


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("Dear Ann, hello\nYours, Ben", None),
        ("[a link](x)\n\n| a | b |\n| - | - |", "a.md"),
        ('rows = [{"a": 1}, {"a": 2}]\n', "a.py"),
        ('{"name": "x", "size": 1}', "a.json"),
        ('{"name": "x", "authors": [{"name": "Ann"}]}', None),
    ],
)
def test_one_document_is_not_taken_for_records(content, name):
    assert read(content, name=name) == (content, [])


def test_a_file_of_records_that_is_refused_names_the_cure():
    with pytest.raises(InputError, match=r"^The file holds records \(arrow\)"):
        read(b"ARROW1" + bytes(90))
    with pytest.raises(InputError, match="Import it"):
        read(ROWS, max_bytes=10)


def test_the_extractor_warns_of_records_with_and_without_a_child():
    async def extract_all():
        extractor = Extractor(max_bytes=1 << 20, seconds=60, memory_bytes=1 << 30)
        try:
            return [await extractor.extract(content) for content in (ROWS, gzip.compress(ROWS))]
        finally:
            await extractor.close()

    for text, (warning,) in asyncio.run(extract_all()):
        assert (text, warning.code) == (ROWS.decode(), "holds_records")
        assert "ndjson" in warning.detail
