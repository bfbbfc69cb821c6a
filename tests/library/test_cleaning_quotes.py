"""What `ignore: quotes` leaves of a reply, and that it leaves forwarded mail and other texts whole."""

import pytest

from neardup.kernels.arrays import join_bytes
from neardup.text.cleaning import clean_texts
from neardup.text.options import TextOptions

ATTRIBUTION = "On Mon, 3 Feb 2020 at 09:15, Ann Lee <ann@example.org> wrote:"
HEADERS = "From: Ann Lee\nSent: Monday, 3 February 2020 09:15\nTo: Bob\nSubject: Budget\n\nThe old text."


def cleaned(text, **options):
    [row] = clean_texts(join_bytes([text.encode()]), TextOptions(ignore_quotes=True, **options)).row_bytes()
    return row.decode()


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "quote",
    [
        "> old",
        ">old\n>>older\n>>>oldest",
        f"{ATTRIBUTION}\n\n>old",
        "On Mon, 3 Feb 2020 at 09:15, Ann Lee <\nann@example.org>\nwrote:\n> old",
        "Ann Lee writes:\n> old",
        "Am 03.02.2020 um 09:15 schrieb Ann Lee:\n> alt",
        "Le lun. 3 févr. 2020, Ann Lee a écrit\u00a0:\n> vieux",
        "3 февраля 2020 г. Анна написала:\n> старое",
        "在 2020年2月3日，安 写道：\n> 旧",
        "2020年2月3日(月) 9:15 Ann <ann@example.org>:\n> 古い",
        f"{ATTRIBUTION}\nThe old text, whose marks were lost.",
        f"-----Original Message-----\n{HEADERS}",
        "---- On Mon, 03 Feb 2020 09:15:00 +0100 Ann <ann@example.org> wrote ---\nold",
        f"________________\n{HEADERS}",
        "*Von:* Ann\n*Gesendet:* Montag\n*An:* Bob\n*Betreff:* Budget\n\nalt",
        "From: Ann <ann@example.org>\nDate: Monday\nTo: Bob\nSubject: Budget\n\nold",
    ],
)
def test_only_the_answer_stays(quote, line_end):
    text = f"Go ahead.\n\n{quote}".replace("\n", line_end)
    assert cleaned(text).replace("_", "").split() == ["Go", "ahead."]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{ATTRIBUTION}\n> one?\nYes.\n\n> two?\n\nNo.", "Yes. No."),
        (f"On 5 May I am away.\n{ATTRIBUTION}\n> old", "On 5 May I am away."),
        ("On 5 May I am away.\nAnn wrote:\n> old", "On 5 May I am away."),
        ("I object to all that Ann wrote:\n> old", "I object to all that Ann wrote:"),
        (f"Re: Budget\n\nApproved\n\n{HEADERS}", "Re: Budget Approved"),
        ("Re: Fwd: Budget\n\nThanks\n> --- Forwarded message ---\n> old", "Re: Fwd: Budget Thanks"),
        (f"Re: Budget\n\nFYI, it is done.\n\n-----Original Message-----\n{HEADERS}", "Re: Budget FYI, it is done."),
    ],
)
def test_the_senders_own_words_stay(text, expected):
    assert " ".join(cleaned(text).split()) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Try it:\n>>> 1 + 1\n2\n>>> a = 1\n>>> a\n1",
        "Dear Ann,\n>From now on we meet here.",
        "Doses of\n> 5 mg are unsafe,\nas are those\n>= 4 ml.",
        "He knew. \nOn 3 May 1940, Churchill wrote:\nWe shall go on.",
        "Acme Inc.\n\nFrom: Ann\nDate: Monday\nTo: All\nSubject: Budget\n\nA memo.",
        f"Bob Ray\n________\n{HEADERS}",
        "Received: by a.example.\nFrom: ann@example.org\nDate: Monday\nSubject: Budget\n\nA whole mail.",
        f"Re: Budget\n\nHi Ann,\n\n{ATTRIBUTION}\nUnmarked question?\nThe answer.",
        f"Re: Budget\n\nSee below.\n\n-----Original Message-----\n{HEADERS} An inline answer.",
        f"FYI\n\n-----Original Message-----\n{HEADERS}",
        f"Hi Bob,\nfyi.\n\n{ATTRIBUTION}\n> old",
        f"FW: Budget\n\nLook at this.\n\n{HEADERS}",
        f"To: Bob\nSubject: Fwd: Budget\n\nLook at this.\n\n{ATTRIBUTION}\n> old",
        f"Look at this.\n\n---------- Forwarded message ---------\n{HEADERS}",
        "Look at this.\n\nBegin forwarded message:\n\n> From: Ann\n> old",
        "Look at this.\n\n> Begin forwarded message:\n>\n> From: Ann\n> old",
        '<p>Look.</p><div class="gmail_attr">---- Forwarded message ----<br></div><blockquote>old</blockquote>',
        "<p>Look.</p><blockquote><div>Begin forwarded message:</div>old</blockquote>",
        "<p>FYI</p><blockquote>old</blockquote>",
        "<p>One.</p><blockquote>never ended",
    ],
)
def test_forwards_and_texts_without_a_quote_stay_whole(text):
    assert cleaned(text) == text


def test_html_loses_its_quotes_and_keeps_its_inline_answers():
    text = (
        '<div>Yes.</div><div class="gmail_quote"><div class="gmail_attr">Ann wrote:<br></div>'
        "<blockquote>old<blockquote>older</blockquote>old</blockquote><div>No.</div></div>"
    )
    assert "".join(cleaned(text).split()) == '<div>Yes.</div><divclass="gmail_quote"><div>No.</div></div>'
    assert cleaned(text, ignore_markup=True).split() == ["Yes.", "No."]


@pytest.mark.parametrize(
    "text",
    [
        "Yes.<br>&gt; old<br>&gt; old<br>No.",
        "Yes.<div>On 3 Feb 2020, at 09:15, Ann wrote:</div><blockquote>old</blockquote>No.",
        "<p>Yes.</p>No.<hr><b>From:</b> Ann<br><b>Sent:</b> Monday<br><b>Subject:</b> Budget<p>old</p>",
    ],
)
def test_quotes_are_found_once_the_markup_is_gone(text):
    assert cleaned(text, ignore_markup=True).split() == ["Yes.", "No."]
