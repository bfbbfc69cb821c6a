"""Tell a forwarded mail from a reply. What is forwarded is the content, so none of it counts as a quote."""

from neardup.kernels.arrays import U8
from neardup.kernels.jit import ZERO, helper
from neardup.text.cleaning.mail_phrases import FORWARD_MARKER, FORWARD_NOTE, FORWARD_SUBJECT, REPLY_SUBJECT, SUBJECT
from neardup.text.cleaning.scanning import (
    ALPHANUMERIC,
    BLANKS,
    COLON,
    NEWLINE,
    WHITESPACE,
    WITHIN_LINE,
    at,
    byte_set,
    phrase_end,
    skip,
    stands_at,
)

# What a mail's own subject says that it is.
UNKNOWN = 0
REPLY = 1
FORWARD = 2

DECORATION = BLANKS | byte_set("-_=*")
"""What programs draw around a marker or a label."""

_IN_HEADER_NAME = ALPHANUMERIC | byte_set("-")


@helper
def kind_of_mail(text: U8) -> int:
    """Read the subject, which is the first line or one of the headers that the text starts with."""
    subject = line = skip(text, ZERO, WHITESPACE)
    while is_header(text, line) or BLANKS[at(text, line)]:
        label_end = phrase_end(text, line, SUBJECT)
        if label_end > line:
            subject = skip(text, label_end, BLANKS)
            break
        line = skip(text, line, WITHIN_LINE) + 1
        if at(text, skip(text, line, BLANKS)) == NEWLINE:
            break
    if stands_at(text, subject, REPLY_SUBJECT):
        return REPLY
    return FORWARD if stands_at(text, subject, FORWARD_SUBJECT) else UNKNOWN


@helper
def marks_forward(text: U8, position: int) -> bool:
    """Return whether a marker such as "--- Forwarded message ---" stands at `position`."""
    return stands_at(text, skip(text, position, DECORATION), FORWARD_MARKER)


@helper
def announces_forward(text: U8, position: int, is_reply: bool) -> bool:
    """Return whether a marker stands at `position`, or words such as "FYI" in a mail that may be a forward."""
    return marks_forward(text, position) or (not is_reply and stands_at(text, position, FORWARD_NOTE))


@helper
def is_header(text: U8, line: int) -> bool:
    """Return whether a line starts with one word and a colon."""
    return bool(at(text, skip(text, line, _IN_HEADER_NAME)) == COLON)
