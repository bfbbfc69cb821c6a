"""Read one tag of HTML or XML, and say which form it has."""

from neardup.kernels.arrays import U8
from neardup.kernels.jit import helper
from neardup.text.cleaning.names import hash_in_lower_case, is_in, table_of_names
from neardup.text.cleaning.scanning import (
    ALPHANUMERIC,
    DOUBLE_QUOTE,
    EQUALS,
    GREATER,
    LETTERS,
    NON_ASCII,
    QUOTE_MARKS,
    SLASH,
    WHITESPACE,
    at,
    byte_set,
    skip,
)

# The forms of what follows a `<`.
NO_TAG = 0
BARE = 1  # <name>, which may also be a placeholder, a ticker or a type parameter
ATTRIBUTES = 2  # <name key=value>
SELF_CLOSED = 3  # <name/>
END_TAG = 4  # </name>

_NAME_START = LETTERS | NON_ASCII
_IN_NAME = ALPHANUMERIC | NON_ASCII | byte_set(":-_.")
_IN_VALUE = ~(WHITESPACE | byte_set("<>\"'"))
_IN_KEY = _IN_VALUE & ~byte_set("=/")
_IN_DOUBLE_QUOTES = ~byte_set('"')
_IN_SINGLE_QUOTES = ~byte_set("'")

_KEYS_WITHOUT_VALUE = table_of_names(
    "allowfullscreen amp async autofocus autoplay border checked compact contenteditable controls crossorigin defer "
    "disabled download hidden ismap itemscope loop multiple muted noshade novalidate nowrap open readonly required "
    "reversed scoped selected"
)


@helper
def name_span(text: U8, start: int) -> tuple[int, int]:
    """Return where the name lies in the tag whose `<` is at `start`. The span is empty if there is none."""
    name = start + 2 if at(text, start + 1) == SLASH else start + 1
    return name, skip(text, name, _IN_NAME) if _NAME_START[at(text, name)] else name


@helper
def read_tag(text: U8, start: int) -> tuple[int, int]:
    """Return the form and the end of the tag whose `<` is at `start`.

    Trying every `<` of a text takes linear time. Outside quotes a reading stops at the next `<`, and a quote mark
    never brings two readings into the same state, so at most three of them pass over any byte.
    """
    name, position = name_span(text, start)
    if position == name or _IN_KEY[at(text, position)]:
        return NO_TAG, start
    if name == start + 2:
        position = skip(text, position, WHITESPACE)
        return END_TAG if at(text, position) == GREATER else NO_TAG, position + 1

    form = BARE
    has_quotes = False
    has_stray_word = False  # as in "a<b and c>d"
    while True:
        key = skip(text, position, WHITESPACE)
        position = skip(text, key, _IN_KEY)
        if position == key:
            break
        equals = skip(text, position, WHITESPACE)
        if at(text, equals) != EQUALS:
            has_stray_word |= not is_in(_KEYS_WITHOUT_VALUE, hash_in_lower_case(text, key, position))
            continue
        form = ATTRIBUTES
        value = skip(text, equals + 1, WHITESPACE)
        if QUOTE_MARKS[at(text, value)]:
            inside = _IN_DOUBLE_QUOTES if text[value] == DOUBLE_QUOTE else _IN_SINGLE_QUOTES
            position = skip(text, value + 1, inside) + 1
            has_quotes = True
        else:
            position = skip(text, value, _IN_VALUE)

    if has_stray_word and not has_quotes:
        return NO_TAG, start
    if at(text, position) == SLASH:
        form = SELF_CLOSED
        position += 1
    return form if at(text, position) == GREATER else NO_TAG, position + 1
