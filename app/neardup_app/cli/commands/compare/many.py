"""`neardup compare FOLDER`: compare many documents with each other in this process, and list the pairs."""

import dataclasses
import math
import textwrap
from argparse import Namespace

from neardup.passages.many.call import criteria_from_keywords
from neardup.passages.many.comparing import compare_sets
from neardup.passages.many.results import Overlap, Overlaps, pair_as_json
from neardup_app.cli import exits
from neardup_app.cli.commands.compare.marking import Span, print_marked
from neardup_app.cli.commands.compare.reading import Documents
from neardup_app.cli.display import counted, print_json, print_table, printable
from neardup_app.cli.progress import stage_progress
from neardup_app.cli.sameness_flags import text_options_of

_LINE_CHARACTERS = 100
_QUOTED_CHARACTERS = 300


def compare_many(arguments: Namespace) -> int:
    settings = text_options_of(arguments)
    del settings["same_numbers"]
    criteria = criteria_from_keywords(arguments.min_share or 0, arguments.keep_common, arguments.preset, **settings)
    with stage_progress() as show_share:
        documents = Documents(arguments, show_share)
        contents = documents.by_name()
        if len(contents) < 2:
            raise _too_few(len(contents), has_unreadable=bool(documents.unreadable))
        found = compare_sets([contents], criteria, lambda share: show_share("Comparing", share))

    if documents.unreadable:
        found.blind_spots.append(f"{counted(len(documents.unreadable), 'document')} could not be read or compared.")
    if arguments.json:
        fields = {
            "documents": len(contents),
            "pairs": [pair_as_json(pair) for pair in found.pairs],
            "common_passages": [dataclasses.asdict(passage) for passage in found.common_passages],
            "blind_spots": found.blind_spots,
            "unreadable": documents.unreadable,
        }
        print_json(fields | ({"warnings": documents.warnings} if documents.warnings else {}))
    else:
        _print_pairs(found.pairs, len(contents))
        for pair in found.pairs if arguments.full else ():
            _print_passages(pair, contents)
        _print_limits(found)
    return exits.PARTLY if documents.unreadable else exits.OK


def _too_few(count: int, *, has_unreadable: bool) -> exits.Failure:
    if has_unreadable:
        return exits.Failure(f"Comparing takes two documents, and {'only one' if count else 'none'} could be read.")
    found = "only one" if count else "none"
    return exits.UsageError(f"Comparing takes two documents, and there is {found}. Give A and B, or a folder.")


def _print_pairs(pairs: list[Overlap[str]], document_count: int) -> None:
    among = f"among {counted(document_count, 'document')}"
    if not pairs:
        print(f"No pair with shared passages was found {among}.")
        return
    print(f"{counted(len(pairs), 'pair')} with shared passages {among}. That does not show who copied from whom.\n")
    rows = [("A", "B", "Share of A", "Share of B", "Passages")]
    rows += [(each.a, each.b, _percent(each.a_in_b), _percent(each.b_in_a), str(len(each.passages))) for each in pairs]
    print_table(rows, right_aligned=(2, 3, 4))


def _percent(share: float) -> str:
    """Round a share so that only all of a text reads 100%, and no part of it 0%.

    >>> _percent(1), _percent(0.999), _percent(0.286), _percent(0.001)
    ('100%', '99%', '29%', '<1%')
    """
    if share < 0.01:
        return "<1%"
    return f"{math.floor(100 * share) if share > 0.99 else round(100 * share)}%"


def _print_passages(pair: Overlap[str], contents: dict[str, bytes]) -> None:
    print(f"\n=== {printable(pair.a)} and {printable(pair.b)}")
    print_marked(pair.a, contents[pair.a].decode(), [Span(each.a_start, each.a_end) for each in pair.passages])
    print_marked(pair.b, contents[pair.b].decode(), [Span(each.b_start, each.b_end) for each in pair.passages])


def _print_limits(found: Overlaps[str]) -> None:
    if found.common_passages:
        print("\nIgnored as common text (--keep-common counts it):")
    for passage in found.common_passages:
        quoted = " ".join(passage.text.split())
        if len(quoted) > _QUOTED_CHARACTERS:
            quoted = f"{quoted[:_QUOTED_CHARACTERS]}…"
        _print_item(f"In {counted(passage.documents, 'document')}: “{quoted}”")
    print("\nWhat this could not have found:")
    for sentence in found.blind_spots:
        _print_item(sentence)


def _print_item(text: str) -> None:
    lines = textwrap.wrap(printable(text), _LINE_CHARACTERS, break_long_words=False, break_on_hyphens=False)
    print("- " + "\n  ".join(lines))
