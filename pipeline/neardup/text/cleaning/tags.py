"""Erase the tags, comments, scripts and styles of HTML and XML, and leave what only looks like them."""

import numpy as np

from neardup.kernels.arrays import U8, U64, Ints
from neardup.kernels.jit import ZERO, helper, kernel
from neardup.text.cleaning.editing import erase, replace
from neardup.text.cleaning.names import MAX_SEEN, hash_in_lower_case, is_among, is_in, remember, table_of_names
from neardup.text.cleaning.scanning import (
    A_LINE_END,
    CAPITALS,
    COLON,
    GREATER,
    LESS,
    LETTERS,
    NOT_FOUND,
    SLASH,
    WHITESPACE,
    at,
    byte_set,
    holds,
    phrase_end,
    phrases,
    search,
    skip,
    skip_back,
    stands_at,
)
from neardup.text.cleaning.tag_syntax import ATTRIBUTES, BARE, NO_TAG, name_span, read_tag

# These may stand inside a word. The second line has those of publishers' XML. Any other tag separates words.
INLINE = table_of_names(
    "a abbr acronym b bdi bdo big cite code del dfn em font i ins kbd mark nobr s samp small span strike strong sub "
    "sup tt u var wbr "
    "bold emphasis hi inf italic sc scp subscript superscript underline"
)
# These count even if the text never ends them. Names that also serve as placeholders, such as <title>, are left out.
EVIDENT = table_of_names(
    "a b blockquote body br center dd div dl dt em font h1 h2 h3 h4 h5 h6 hr html i iframe img li meta ol p pre span "
    "strong sub sup tbody td th thead tr u ul wbr"
)
OTHER_HTML = table_of_names(
    "address area article aside audio base button canvas caption col colgroup details embed fieldset figcaption figure "
    "footer form frame head header input label link main map nav noscript object optgroup option param picture script "
    "section select source style summary svg table textarea tfoot time title track video"
)
_NEVER_TICKERS = table_of_names("br hr li")
_BEFORE_PREFIX_END = ~byte_set(":<")

_COMMENT = phrases("<!--")
_COMMENT_END = phrases("-->")
_CDATA = phrases("<![cdata[")
_CDATA_END = phrases("]]>")
_DECLARATION = phrases("<!doctype", "<?xml", "<![if", "<![endif", "<!entity", "<!element", "<!attlist")
_IN_DECLARATION = ~byte_set("<>")
_SCRIPT = phrases("script")
_SCRIPT_END = phrases("</script>")
_STYLE = phrases("style")
_STYLE_END = phrases("</style>")


@kernel
def erase_tags(data: U8, bounds: Ints) -> None:
    """Erase inline tags and comments, and replace all other tags by line ends."""
    names = np.empty(MAX_SEEN, np.uint64)
    for row in range(len(bounds) - 1):
        text = data[bounds[row] : bounds[row + 1]]
        if holds(text, LESS):
            name_count = _find_ended_names(text, names)
            _erase_in(text, names[:name_count])


@helper
def _find_ended_names(text: U8, names: U64) -> int:
    """Write the names for which the text has an end tag to `names`, and return how many there are."""
    count = ZERO
    for position in range(len(text)):
        if text[position] == LESS and at(text, position + 1) == SLASH:
            start, end = name_span(text, position)
            if end > start and at(text, skip(text, end, WHITESPACE)) == GREATER:
                count = remember(names, count, hash_in_lower_case(text, start, end))
    return count


@helper
def _erase_in(text: U8, ended: U64) -> None:
    # Once a search for an end has failed, it is not repeated. That keeps the time linear.
    comments_end = scripts_end = styles_end = True
    cdata_end = ZERO
    for start in range(len(text)):
        if text[start] != LESS:
            continue
        form, end = read_tag(text, start)
        if form != NO_TAG:
            name, name_end = name_span(text, start)
            if not _is_markup(text, start, end, form, ended):
                continue
            has_body = form in (BARE, ATTRIBUTES)
            if has_body and scripts_end and phrase_end(text, name, _SCRIPT) == name_end:
                body_end = search(text, end, len(text), _SCRIPT_END)
                scripts_end = body_end != NOT_FOUND
                end = max(end, body_end)
            elif has_body and styles_end and phrase_end(text, name, _STYLE) == name_end:
                body_end = search(text, end, len(text), _STYLE_END)
                styles_end = body_end != NOT_FOUND
                end = max(end, body_end)
            if _is_inline(text, name, name_end):
                erase(text, start, end)
            else:
                replace(text, start, end, A_LINE_END)
        elif comments_end and stands_at(text, start, _COMMENT):
            end = search(text, start + 2, len(text), _COMMENT_END)
            comments_end = end != NOT_FOUND
            erase(text, start, end)
        elif stands_at(text, start, _CDATA):
            content = phrase_end(text, start, _CDATA)
            erase(text, start, content)
            if start >= cdata_end:
                cdata_end = search(text, content, len(text), _CDATA_END)
                if cdata_end == NOT_FOUND:
                    cdata_end = len(text)
                else:
                    erase(text, cdata_end - 3, cdata_end)
        elif stands_at(text, start, _DECLARATION):
            end = skip(text, start + 1, _IN_DECLARATION)
            if at(text, end) == GREATER:
                erase(text, start, end + 1)


@helper
def _is_markup(text: U8, start: int, end: int, form: int, ended: U64) -> bool:
    """Decide about something that has the form of a tag, by its name and by the rest of the text."""
    if form not in (BARE, ATTRIBUTES):
        return True
    name_start, name_end = name_span(text, start)
    name = hash_in_lower_case(text, name_start, name_end)
    if is_among(ended, name):
        return True
    if form == ATTRIBUTES:
        # XML ends all its elements, so this is HTML, or else something like Python's <User name='Ann'>.
        return is_in(EVIDENT, name) or is_in(INLINE, name) or is_in(OTHER_HTML, name)
    if not is_in(EVIDENT, name):
        return False
    if not CAPITALS[text[name_start]] or len(ended) > 0 or is_in(_NEVER_TICKERS, name):
        return True
    # A bare name in capitals, in a text without end tags: "<P>Next", but not "Du Pont <DD> said" or "Box<U>".
    return bool(LETTERS[at(text, end)])


@helper
def _is_inline(text: U8, name: int, name_end: int) -> bool:
    local_name = skip_back(text, name_end, _BEFORE_PREFIX_END)
    if text[local_name - 1] != COLON:
        local_name = name
    # Word's <w:p> and <jats:italic> are told apart by what follows the prefix.
    return is_in(INLINE, hash_in_lower_case(text, local_name, name_end))
