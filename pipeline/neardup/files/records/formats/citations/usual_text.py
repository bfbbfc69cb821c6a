"""Choose the text of a citation for a caller who names no fields.

Databases agree on a work's title and abstract, but each spells authors and journals in its own way. So those fields are
added only where the rest is too short to tell works apart, and only in the parts on which databases agree.
"""

import re
import unicodedata

# With fewer words, a title such as "Editorial" or an abstract such as "No abstract available" fits many works.
MIN_DISTINCT_WORDS = 5
# A longer title is no better if it has only these words, as in "Reply to the letter to the editor".
GENERIC_WORD = re.compile(
    r"a|an|and|by|for|from|in|is|no|not|of|on|s|the|this|to|abstracts?|article|authors?|available|books?|chairs?|chief"
    r"|comments?|editorial|editors?|guest|introduction|issue|letters?|message|notes?|program|reply|response|section|special",
    re.IGNORECASE,
)
# A Chinese or Japanese character counts as a word.
WORD = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]|[^\W_]+")
INITIALS = re.compile(r"(?:[A-Z]\.?-?){1,3}")
# Scopus and Embase end an abstract with the publisher's notice, and PsycInfo with its own.
NOTICE = re.compile(r"(?:Copyright )?(?:©|\([Cc]\) (?=\d{4}))|Copyright (?=\d{4})|\(Psyc(?i:INFO) Database Record")
MAX_NOTICE_CHARACTERS = 300


def usual_text(fields: dict[str, str]) -> str:
    """Return the title and the abstract, from fields with plain names. The text is empty if there is neither."""
    title = fields.get("title", "")
    abstract = _without_notice(fields.get("abstract", ""))
    if _is_distinct(abstract):
        return f"{title}\n{abstract}".strip()
    if _is_distinct(title):
        return title
    if not title and not abstract:
        return ""
    place = [
        _first_surname(fields.get("author", "")) or fields.get("journal"),
        fields.get("year"),
        fields.get("volume"),
        fields.get("pages", "").partition("-")[0] or fields.get("issue") or fields.get("doi"),
    ]
    is_placeholder = bool(title) and "abstract" in abstract.lower()
    lines = [title, "" if is_placeholder else abstract, " ".join(filter(None, place))]
    return "\n".join(filter(None, lines))


def _is_distinct(text: str) -> bool:
    words = WORD.findall(text[:300])
    return len(words) >= MIN_DISTINCT_WORDS and not all(GENERIC_WORD.fullmatch(word) for word in words)


def _without_notice(abstract: str) -> str:
    notice = NOTICE.search(abstract, max(len(abstract) // 2, len(abstract) - MAX_NOTICE_CHARACTERS))
    return abstract[: notice.start()].rstrip() if notice else abstract


def _first_surname(authors: str) -> str:
    """Return "Berg" for each of "van Berg, Ann", "Ann van Berg" and "van Berg A.", without accents."""
    name = authors.partition(";")[0].partition(",")[0]
    words = unicodedata.normalize("NFKD", name).split()
    while len(words) > 1 and INITIALS.fullmatch(words[-1]):
        words.pop()
    return "".join(letter for letter in words[-1] if not unicodedata.combining(letter)) if words else ""
