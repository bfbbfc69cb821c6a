"""`neardup compare`: show the passages that two texts share, or find the pairs that share some among many."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from neardup.settings.presets import PRESETS
from neardup_app.cli import exits
from neardup_app.cli.commands.compare.two import compare_two
from neardup_app.cli.display import flag_for
from neardup_app.cli.flags import add_include_flag, add_preset_flag, add_record_flags, add_shingle_flags
from neardup_app.cli.remote import add_service_flags
from neardup_app.cli.sameness_flags import add_text_option_flags
from neardup_app.cli.text_arguments import add_text_flags

_ONLY_FOR_TWO = ("text", "include", "unit", "size", "same_numbers")
_ONLY_FOR_MANY = ("min_share", "keep_common", "id_field", "text_field")


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [FLAGS] A B\n       %(prog)s [FLAGS] PATH [PATH ...]"
    parser.description = (
        "Score two texts, and show the passages that they share: in colour on a terminal, and otherwise in [[ ]]. "
        "The service does the comparing, and stores nothing. Or, given a folder, a file of records or more than two "
        "files, list the pairs of documents that share passages, the largest share first. That needs no service."
    )
    parser.add_argument("a", metavar="A", help="the first text: a file, the text itself, or - for standard input")
    b = parser.add_argument("b", metavar="B", help="the second text: a file, the text itself, or - for standard input")
    more = parser.add_argument(
        "more",
        nargs="+",
        metavar="PATH",
        help="a folder, a file that is one document, a file of records, an archive, a quoted glob or a URL",
    )
    # With nargs="?" or "*", argparse would settle these at the first flag, and refuse `A --json B`.
    b.required = more.required = False
    parser.add_argument(
        "--full",
        action="store_true",
        help="show the whole of two texts, not only what is near a passage; of many, show each pair's passages",
    )
    parser.add_argument("--json", action="store_true", help="print the scores and the passages' offsets as JSON")
    add_include_flag(parser, ("differences",), "also list the words, numbers and symbols that only one text has")
    _add_flags_for_many(parser)
    group = parser.add_argument_group("similarity")
    add_preset_flag(group, tuple(name for name, preset in PRESETS.items() if not preset.fields))
    add_shingle_flags(group, ("word", "char"))
    add_text_option_flags(group)
    add_record_flags(add_text_flags(parser))
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _add_flags_for_many(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("many documents")
    group.add_argument(
        "--all", action="store_true", help="compare all the documents in the paths, even if just two files are named"
    )
    group.add_argument(
        "--min-share",
        type=_share,
        metavar="S",
        help="list a pair only if this share of one of the two, from 0 to 1, lies in their passages (default: 0)",
    )
    group.add_argument(
        "--keep-common",
        action="store_true",
        help="also count text that most of the documents hold, such as the question above each essay",
    )


def _share(value: str) -> float:
    try:
        if 0 <= float(value) <= 1:
            return float(value)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{value} is not a number from 0 to 1")


def _run(arguments: Namespace) -> int:
    arguments.paths = [path for path in (arguments.a, arguments.b, *(arguments.more or ())) if path is not None]
    names_a_folder = not arguments.text and any(map(os.path.isdir, arguments.paths))
    if len(arguments.paths) == 2 and not names_a_folder and not arguments.all:
        if flag := _first_given(arguments, _ONLY_FOR_MANY) or (arguments.format != "auto" and "--format"):
            raise exits.UsageError(f"{flag} is for many documents. To compare all those in two files, add --all.")
        return compare_two(arguments)
    if flag := _first_given(arguments, _ONLY_FOR_TWO):
        raise exits.UsageError(f"{flag} is only for two texts, A and B. Many are compared by their passages alone.")

    from neardup_app.cli.commands.compare.many import compare_many

    return compare_many(arguments)


def _first_given(arguments: Namespace, names: tuple[str, ...]) -> str | None:
    return next((flag_for(name) for name in names if getattr(arguments, name)), None)
