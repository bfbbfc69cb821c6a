"""Flags that several commands have."""

import argparse
import json
from typing import Any

from neardup_app.cli import exits


def add_file_flags(parser: Any) -> None:
    parser.add_argument("--charset", help="the encoding of files, where it would otherwise be guessed")
    parser.add_argument(
        "--html", choices=("main", "all"), default="main", help="of a web page: its main content, or all visible text"
    )


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", metavar="PATH", help="a file of records, a document, a folder, or - for standard input"
    )
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--format",
        choices=("auto", "ndjson", "json", "csv", "tsv", "parquet", "document"),
        default="auto",
        metavar="FORMAT",
        help="ndjson, json, csv, tsv, parquet, or document for one document a file (default: by name and content)",
    )
    group.add_argument("--id-field", metavar="FIELD", help="the field or column with the id (default: id)")
    group.add_argument(
        "--text-field",
        action="append",
        default=[],
        metavar="FIELD",
        help="with the text; repeat it for several (default: text)",
    )
    add_file_flags(group)


def add_shingle_flags(parser: Any, units: tuple[str, ...]) -> None:
    parser.add_argument("--unit", choices=units, help="what shingles are made of")
    parser.add_argument("--size", type=int, metavar="N", help="words or characters a shingle (default: 3 or 4)")


def add_similarity_flags(parser: Any, units: tuple[str, ...]) -> None:
    parser.add_argument(
        "--preset", choices=("default", "short"), help="default: word 3-shingles at 0.7; short: char 4-shingles at 0.6"
    )
    parser.add_argument("--threshold", type=share, metavar="T", help="the least similarity of near duplicates")
    parser.add_argument("--recall", type=share, metavar="R", help="the chance of finding a pair at T (default: 0.99)")
    add_shingle_flags(parser, units)


def shingle_of(arguments: argparse.Namespace) -> dict[str, Any] | None:
    if arguments.unit is None and arguments.size is None:
        return None
    if arguments.size is not None and not 1 <= arguments.size <= 64:
        raise exits.Failure(f"--size is from 1 to 64, not {arguments.size}.", exits.USAGE)
    presets_unit = "char" if vars(arguments).get("preset") == "short" else "word"
    return {"unit": arguments.unit or presets_unit, "size": arguments.size}


def settings_of(arguments: argparse.Namespace, *more: str) -> dict[str, Any]:
    """Those of a collection's settings that were given."""
    settings = {name: getattr(arguments, name) for name in ("preset", "threshold", "recall", *more)}
    return {name: value for name, value in (settings | {"shingle": shingle_of(arguments)}).items() if value is not None}


def share(value: str) -> float:
    if not 0 < float(value) <= 1:
        raise argparse.ArgumentTypeError(f"{value} is not above 0 and at most 1")
    return float(value)


def json_object(value: str | bytes) -> dict[str, Any]:
    try:
        parsed = json.loads(value)
    except ValueError:
        parsed = None
    if not isinstance(parsed, dict):
        raise argparse.ArgumentTypeError('this is not a JSON object, such as {"year": 1987}')
    return parsed
