"""`neardup collections`."""

import argparse
import dataclasses
import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neardup_app.cli import exits
from neardup_app.cli.display import counted, print_json, print_table, printable, warn
from neardup_app.cli.flags import add_similarity_flags, json_object, settings_of
from neardup_app.cli.remote import add_service_flags, connect

if TYPE_CHECKING:
    from neardup_client import Collection

_MORE_SETTINGS = ("bands", "rows", "hashes", "store_text", "ttl_seconds", "shards", "passages")


def register(commands: Any) -> None:
    parser = commands.add_parser("collections", description="List, show, create and delete collections.")
    actions = parser.add_subparsers(title="actions", metavar="ACTION")
    listing = actions.add_parser("list", help="all collections; the default action")
    show = actions.add_parser("show", help="the settings of one")
    create = actions.add_parser("create", help="one with the given settings, or with those of another")
    delete = actions.add_parser("delete", help="one, with all its documents")
    for each, run in ((parser, _list), (listing, _list), (show, _show), (create, _create), (delete, _delete)):
        if run is not _list:
            each.add_argument("name", metavar="NAME")
        each.add_argument("--json", action="store_true", help="print JSON")
        add_service_flags(each)
        each.set_defaults(run=run)
        # An action's defaults would overwrite the flags that came before it.
        for flag in each._actions if each is not parser else ():
            if flag.dest in ("json", "url", "api_key", "timeout"):
                flag.default = argparse.SUPPRESS
    delete.add_argument("-y", "--yes", action="store_true", help="do not ask")
    model = create.add_mutually_exclusive_group()
    model.add_argument("--like", metavar="OTHER", help="take the settings of another collection")
    model.add_argument("--from", dest="file", metavar="FILE", help="take them from what `show --json` printed, or -")
    group = create.add_argument_group("settings")
    add_similarity_flags(group, ("word", "char", "token", "signature"))
    for name in ("bands", "rows", "hashes", "shards"):
        group.add_argument(f"--{name}", type=int, metavar="N", help="(default: planned by the service)")
    group.add_argument("--ttl-seconds", type=float, metavar="SECONDS", help="documents expire after this")
    group.add_argument("--passages", action="store_true", default=None, help="keep the index for `query --passages`")
    group.add_argument(
        "--no-store-text", dest="store_text", action="store_false", default=None, help="scores are then estimates"
    )


def _list(arguments: Namespace) -> int:
    with connect(arguments) as client:
        listing = client.list_collections()
    if arguments.json:
        print_json({"collections": [*map(_description, listing.collections)], "unreadable": listing.unreadable})
        return exits.OK
    rows = [
        (
            each.name,
            f"{each.documents:,}",
            *(_shown(each.settings[key]) for key in ("shingle", "threshold", "passages")),
        )
        for each in listing.collections
    ]
    if rows:
        print_table([("NAME", "DOCUMENTS", "SHINGLE", "THRESHOLD", "PASSAGES"), *rows], right=[1])
    elif not listing.unreadable:
        print("No collections. `neardup add` creates one.")
    for each in listing.unreadable:
        warn(f"{each['name']}: {each['detail']}")
    return exits.OK


def _show(arguments: Namespace) -> int:
    with connect(arguments) as client:
        return _print(client.get_collection(arguments.name), arguments)


def _create(arguments: Namespace) -> int:
    settings = settings_of(arguments, *_MORE_SETTINGS)
    if settings and (arguments.like or arguments.file):
        raise exits.Failure("--like and --from give every setting, so they take no other.", exits.USAGE)
    with connect(arguments) as client:
        if arguments.like:
            settings = _description(client.get_collection(arguments.like))
            settings["created_at"] = settings["created_at"].isoformat()
        elif arguments.file:
            settings = _read_settings(arguments.file)
        created = client.create_collection(arguments.name, **settings)
    if settings.get("boilerplate_shingles"):
        warn("The list of boilerplate is not copied. A rebuild job finds it again once the documents are in.")
    return _print(created, arguments)


def _read_settings(given: str) -> dict[str, Any]:
    try:
        return json_object(sys.stdin.buffer.read() if given == "-" else Path(given).read_bytes())
    except argparse.ArgumentTypeError:
        raise exits.Failure(f"{given} does not hold what `neardup collections show NAME --json` prints.") from None


def _delete(arguments: Namespace) -> int:
    if not arguments.yes and not sys.stdin.isatty():
        raise exits.Failure("Deleting a collection cannot be undone. Add --yes.", exits.USAGE)
    with connect(arguments) as client:
        if not arguments.yes:
            documents = counted(client.get_collection(arguments.name).documents, "document")
            print(
                printable(f"Delete {arguments.name} and its {documents}? [y/N] "), end="", file=sys.stderr, flush=True
            )
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise exits.Failure("Nothing was deleted.")
        client.delete_collection(arguments.name)
    if arguments.json:
        print_json({"deleted": arguments.name})
    else:
        print(printable(f"Deleted {arguments.name}"))
    return exits.OK


def _description(collection: "Collection") -> dict[str, Any]:
    """As the service gives it, and takes it back."""
    fields = dataclasses.asdict(collection)
    settings = fields.pop("settings")
    return {**fields, **settings}


def _print(collection: "Collection", arguments: Namespace) -> int:
    if arguments.json:
        print_json(_description(collection))
    else:
        print_table([(name, _shown(value)) for name, value in _description(collection).items()])
    return exits.OK


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(str(part) for part in value.values() if part) if "unit" in value else json.dumps(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else str(value)
