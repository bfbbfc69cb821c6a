"""`neardup collections`: list, show, create and delete collections."""

import argparse
import dataclasses
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neardup.settings.names import UNIT_MEANINGS
from neardup_app.cli import exits
from neardup_app.cli.display import counted, print_json, print_table, printable, warn
from neardup_app.cli.flags import add_similarity_flags, json_object, settings_to_send
from neardup_app.cli.remote import add_service_flags, connect
from neardup_app.cli.setting_cells import sameness_summary, setting_cell

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Collection

_STORAGE_SETTINGS = ("bands", "rows", "hashes", "store_text", "ttl_seconds", "shards", "passages")
_LISTED_SETTINGS = ("shingle", "threshold", "passages")


def configure(parser: ArgumentParser) -> None:
    parser.description = "List, show, create and delete the collections of a service. With no action, list them."
    parser.epilog = "Run `neardup collections ACTION --help` for the flags of an action."
    _add_common_flags(parser)
    parser.set_defaults(run=_list)

    # These flags may stand before or after the action. An action's defaults would overwrite those that came before.
    common = ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
    _add_common_flags(common)
    actions = parser.add_subparsers(title="actions", metavar="ACTION")

    def add_action(name: str, run: Callable[[Namespace], int], summary: str) -> ArgumentParser:
        action = actions.add_parser(name, parents=[common], help=summary, description=f"{summary.capitalize()}.")
        action.set_defaults(run=run)
        return action

    add_action("list", _list, "list all collections")

    show = add_action("show", _show, "show the settings and the size of a collection")
    show.add_argument("name", metavar="NAME", help="the collection to show")

    create = add_action("create", _create, "create a collection with the given settings, or with those of another")
    create.add_argument("name", metavar="NAME", help="the name of the new collection")
    _add_create_flags(create)

    delete = add_action("delete", _delete, "delete a collection with all its documents")
    delete.add_argument("name", metavar="NAME", help="the collection to delete")
    delete.add_argument("-y", "--yes", action="store_true", help="delete without asking first")


def _add_common_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_service_flags(parser)


def _add_create_flags(parser: ArgumentParser) -> None:
    original = parser.add_mutually_exclusive_group()
    original.add_argument("--like", metavar="OTHER", help="copy all settings from this collection")
    original.add_argument(
        "--from",
        dest="file",
        metavar="FILE",
        help="copy all settings from a file that `neardup collections show --json` wrote, or - for standard input",
    )
    add_similarity_flags(parser.add_argument_group("similarity"), tuple(UNIT_MEANINGS))

    group = parser.add_argument_group("index and storage")
    group.add_argument("--bands", type=int, metavar="N", help="use N bands (default: the planner chooses)")
    group.add_argument("--rows", type=int, metavar="N", help="use N rows in each band (default: the planner chooses)")
    group.add_argument(
        "--hashes",
        type=int,
        metavar="N",
        help="keep N MinHash values for each document "
        "(default: bands times rows, and at least 128 where scores are estimates)",
    )
    group.add_argument(
        "--shards",
        type=int,
        metavar="N",
        help="split the collection into N shards (default: 1, or two for each primary of a Redis Cluster)",
    )
    group.add_argument(
        "--ttl-seconds", type=float, metavar="SECONDS", help="let documents expire after this long (default: never)"
    )
    # A switch that is left out stays None, so that it does not count as a given setting.
    group.add_argument(
        "--passages", action="store_true", default=None, help="also keep the index that `query --passages` searches"
    )
    group.add_argument(
        "--no-store-text",
        dest="store_text",
        action="store_false",
        default=None,
        help="do not keep the texts, which saves memory and makes every score an estimate",
    )


def _list(arguments: Namespace) -> int:
    with connect(arguments) as client:
        listing = client.list_collections()
    if arguments.json:
        descriptions = [_description(collection) for collection in listing.collections]
        print_json({"collections": descriptions, "unreadable": listing.unreadable})
        return exits.OK

    if listing.collections:
        summaries = [sameness_summary(collection.settings) for collection in listing.collections]
        rows = [["NAME", "DOCUMENTS", *(name.upper() for name in _LISTED_SETTINGS), "ALSO" if any(summaries) else ""]]
        for collection, summary in zip(listing.collections, summaries, strict=True):
            settings = [setting_cell(name, collection.settings[name]) for name in _LISTED_SETTINGS]
            rows.append([collection.name, f"{collection.documents:,}", *settings, summary])
        print_table(rows, right_aligned=[1])
    elif not listing.unreadable:
        print("No collections. `neardup add` creates one.")
    for unreadable in listing.unreadable:
        warn(f"{unreadable['name']}: {unreadable['detail']}")
    return exits.OK


def _show(arguments: Namespace) -> int:
    with connect(arguments) as client:
        collection = client.get_collection(arguments.name)
    _print_collection(collection, as_json=arguments.json)
    return exits.OK


def _create(arguments: Namespace) -> int:
    settings = settings_to_send(arguments, *_STORAGE_SETTINGS)
    if settings and (arguments.like or arguments.file):
        raise exits.UsageError("--like and --from give every setting, so they take no other.")
    with connect(arguments) as client:
        if arguments.like:
            settings = _description(client.get_collection(arguments.like))
            settings["created_at"] = settings["created_at"].isoformat()
        elif arguments.file:
            settings = _read_settings(arguments.file)
        created = client.create_collection(arguments.name, **settings)
    # Both counts include the shingles of `boilerplate_text`, which is copied.
    original_shingles = settings.get("boilerplate_shingles")
    if isinstance(original_shingles, int) and original_shingles > created.boilerplate_shingles:
        warn("The list of boilerplate is not copied. A rebuild job finds it again once the documents are in.")
    _print_collection(created, as_json=arguments.json)
    return exits.OK


def _read_settings(given: str) -> dict[str, Any]:
    content = sys.stdin.buffer.read() if given == "-" else Path(given).read_bytes()
    try:
        return json_object(content)
    except argparse.ArgumentTypeError:
        raise exits.Failure(f"{given} does not hold what `neardup collections show NAME --json` prints.") from None


def _delete(arguments: Namespace) -> int:
    if not arguments.yes and not sys.stdin.isatty():
        raise exits.UsageError("Deleting a collection cannot be undone. Add --yes.")
    with connect(arguments) as client:
        if not arguments.yes:
            documents = counted(client.get_collection(arguments.name).documents, "document")
            if not _confirm(f"Delete {arguments.name} and its {documents}?"):
                raise exits.Failure("Nothing was deleted.")
        client.delete_collection(arguments.name)
    if arguments.json:
        print_json({"deleted": arguments.name})
    else:
        print(printable(f"Deleted {arguments.name}"))
    return exits.OK


def _confirm(question: str) -> bool:
    """Ask on standard error, and return whether the answer is yes."""
    print(printable(f"{question} [y/N] "), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _description(collection: "Collection") -> dict[str, Any]:
    """Return the collection as one flat object, which is how the service describes it and takes it back."""
    fields = dataclasses.asdict(collection)
    settings = fields.pop("settings")
    return {**fields, **settings}


def _print_collection(collection: "Collection", *, as_json: bool) -> None:
    description = _description(collection)
    if as_json:
        print_json(description)
    else:
        print_table([(name, setting_cell(name, value)) for name, value in description.items()])
