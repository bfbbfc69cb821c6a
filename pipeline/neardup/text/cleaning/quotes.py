"""Erase the quoted part of a reply in plain text."""

from neardup.kernels.arrays import U8, Ints
from neardup.kernels.jit import ZERO, helper, kernel
from neardup.text.cleaning.attributions import attribution_start, begins_header_block, is_original_marker
from neardup.text.cleaning.editing import erase
from neardup.text.cleaning.forwards import (
    DECORATION,
    FORWARD,
    REPLY,
    announces_forward,
    is_header,
    kind_of_mail,
    marks_forward,
)
from neardup.text.cleaning.mail_phrases import ATTRIBUTION_START, POINTS_BELOW, SENTENCE_ENDS
from neardup.text.cleaning.scanning import (
    BLANKS,
    DIGITS,
    GREATER,
    NOT_FOUND,
    SPACE,
    WHITESPACE,
    WITHIN_LINE,
    at,
    byte_of,
    phrases,
    search,
    skip,
    skip_back,
    stands_at,
)

_PYTHON_PROMPT = phrases(">>>")
_COMMA = byte_of(",")
_TAB = byte_of("\t")


@kernel
def erase_quotes(data: U8, bounds: Ints) -> None:
    """Erase `>` lines with their attribution, and an earlier mail that is appended without such marks."""
    for row in range(len(bounds) - 1):
        text = data[bounds[row] : bounds[row + 1]]
        kind = kind_of_mail(text)
        if kind != FORWARD:
            _erase_in(text, kind == REPLY)


@helper
def _erase_in(text: U8, is_reply: bool) -> None:
    # A quote without marks runs to the end of the text. It is only believed below an answer, and not below a
    # letterhead, a greeting or "see below".
    has_answer = False
    points_below = False
    end = ZERO
    while True:
        line = skip(text, end, WHITESPACE)
        if line == len(text):
            return
        end = skip(text, line, WITHIN_LINE)
        if text[line] == GREATER:
            if not is_reply and marks_forward(text, line + 1):
                return
            end, is_quote = _marked_lines(text, line)
            if is_quote:
                erase(text, line, end)
            continue
        if announces_forward(text, line, is_reply):
            return

        attribution, is_evident = attribution_start(text, line, end)
        following = skip(text, end, WHITESPACE)
        if attribution != NOT_FOUND and at(text, following) == GREATER:
            end, _ = _marked_lines(text, following)
            erase(text, attribution, end)
        elif is_original_marker(text, line) and not points_below:
            if at(text, following) != GREATER:
                erase(text, line, len(text))
                return
            erase(text, line, end)
        elif has_answer and not points_below and (is_evident or begins_header_block(text, line)):
            erase(text, attribution if is_evident else line, len(text))
            return
        elif stands_at(text, line, POINTS_BELOW):
            points_below = True
        elif not has_answer:
            has_answer = _is_answer(text, line, end, is_reply)


@helper
def _marked_lines(text: U8, start: int) -> tuple[int, bool]:
    """Return the end of the `>` lines that begin at `start`, and whether they are a quote even with no attribution."""
    line_count = 0
    are_prompts = True
    line = end = start
    while at(text, line) == GREATER:
        line_count += 1
        are_prompts &= stands_at(text, line, _PYTHON_PROMPT)
        end = skip(text, line, WITHIN_LINE)
        line = skip(text, end + 1, BLANKS)
    if line_count > 1:
        return end, not are_prompts
    # A single line may be a mailbox's ">From", or a comparison such as "> 5 mg" that a line break has split.
    return end, bool(at(text, start + 1) == SPACE and not DIGITS[at(text, start + 2)])


@helper
def _is_answer(text: U8, line: int, end: int, is_reply: bool) -> bool:
    """Return whether a line is something that the sender has to say."""
    last = skip_back(text, end, BLANKS)
    if is_header(text, line) or at(text, line - 1) == _TAB or skip(text, line, DECORATION) == end:
        return False
    if search(text, max(line, last - 3), last, SENTENCE_ENDS) == last:
        return True
    is_greeting = text[last - 1] == _COMMA
    return is_reply and not is_greeting and not stands_at(text, line, ATTRIBUTION_START)
