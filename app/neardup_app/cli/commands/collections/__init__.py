"""`neardup collections`: list, show, create, rebuild and delete collections."""

import argparse
import dataclasses
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neardup.settings.names import UNIT_MEANINGS
from neardup_app.cli import exits
from neardup_app.cli.actions import Actions, confirm, require_someone_to_ask
from neardup_app.cli.commands.collections.changes import ADDED_TO, CLEARED, changes_of
from neardup_app.cli.cures import rebuild_command, with_commands
from neardup_app.cli.display import counted, print_json, print_table, printable, warn
from neardup_app.cli.flags import add_similarity_flags, fraction, json_object, settings_to_send
from neardup_app.cli.remote import connect
from neardup_app.cli.sameness_flags import some_of
from neardup_app.cli.setting_cells import sameness_summary, setting_cell
from neardup_app.cli.waiting import print_started, wait_for_success

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Client, Collection

_STORAGE_SETTINGS = ("bands", "rows", "hashes", "store_text", "ttl_seconds", "shards", "passages")
_LISTED_SETTINGS = ("shingle", "threshold", "passages")
_LEARNING_OPTIONS = ("boilerplate", "boilerplate_share")
_COPY_TAKES_NO_OTHER = "--like and --from give every setting, so they take no other."


def configure(parser: ArgumentParser) -> None:
    parser.description = "List, show, create, rebuild and delete collections. With no action, list them."
    parser.set_defaults(run=_list)
    actions = Actions(parser)

    actions.add("list", _list, "list all collections")

    show = actions.add("show", _show, "show the settings and the size of a collection")
    show.add_argument("collection", metavar="NAME", help="the collection to show")

    create = actions.add("create", _create, "create a collection with the given settings, or with those of another")
    create.add_argument("collection", metavar="NAME", help="the name of the new collection")
    _add_create_flags(create)

    rebuild = actions.add(
        "rebuild",
        _rebuild,
        "change the settings of a collection, which stays in use meanwhile",
        "Only what a flag names changes, so the defaults below apply only after --clear. "
        "--ignore, --field, --require, --must-agree and --boilerplate-text add to what the collection has.",
    )
    rebuild.add_argument("collection", metavar="NAME", help="the collection to rebuild")
    _add_rebuild_flags(rebuild)
    _add_create_flags(rebuild)

    delete = actions.add("delete", _delete, "delete a collection with all its documents")
    delete.add_argument("collection", metavar="NAME", help="the collection to delete")
    delete.add_argument("-y", "--yes", action="store_true", help="delete without asking first")


def _add_rebuild_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--clear",
        action="extend",
        type=some_of(tuple(CLEARED)),
        default=[],
        metavar="SETTING",
        help=f"empty this setting, turn it off or give it its default: one of {', '.join(CLEARED)}; "
        "repeat the flag, or separate several by commas",
    )
    parser.add_argument(
        "--boilerplate",
        action="store_true",
        default=None,
        help="find the text that many different documents share, such as a footer, and ignore it",
    )
    parser.add_argument(
        "--boilerplate-share",
        type=fraction,
        metavar="SHARE",
        help="with --boilerplate, ignore what at least this share of the documents holds (default: 0.02)",
    )
    parser.add_argument("--no-wait", action="store_true", help="print the job's id, and do not wait for its end")
    parser.add_argument("-y", "--yes", action="store_true", help="drop the stored texts without asking first")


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
        collection = client.get_collection(arguments.collection)
    _print_collection(collection, as_json=arguments.json)
    return exits.OK


def _create(arguments: Namespace) -> int:
    settings = settings_to_send(arguments, *_STORAGE_SETTINGS)
    if settings and (arguments.like or arguments.file):
        raise exits.UsageError(_COPY_TAKES_NO_OTHER)
    with connect(arguments) as client:
        settings = _copied_settings(client, arguments) or settings
        created = client.create_collection(arguments.collection, **settings)
    # Both counts include the shingles of `boilerplate_text`, which is copied.
    original_shingles = settings.get("boilerplate_shingles")
    if isinstance(original_shingles, int) and original_shingles > created.boilerplate_shingles:
        command = rebuild_command(created.name, "--boilerplate")
        warn(f"The list of boilerplate is not copied. {command} finds it again once the documents are in.")
    _print_collection(created, as_json=arguments.json)
    return exits.OK


def _rebuild(arguments: Namespace) -> int:
    if arguments.boilerplate_share and not arguments.boilerplate:
        raise exits.UsageError("--boilerplate-share needs --boilerplate.")
    with connect(arguments) as client:
        before = client.get_collection(arguments.collection)
        changes = changes_of(arguments, before.settings, *_STORAGE_SETTINGS, *_LEARNING_OPTIONS)
        if changes.keys() - set(_LEARNING_OPTIONS) and (arguments.like or arguments.file):
            raise exits.UsageError(_COPY_TAKES_NO_OTHER)
        if any(changes.get(name) for name in ADDED_TO):
            _refuse_if_a_rebuild_waits(client, before.name)
        changes = _copied_settings(client, arguments) | changes
        if before.settings["store_text"] and changes.get("store_text") is False and not arguments.yes:
            require_someone_to_ask("Dropping the stored texts")
            confirm(f"Drop the texts of {before.name} for good?", otherwise="Nothing was changed.")
        changes.pop("kind", None)  # which a file may have, if it was written for the HTTP API
        job = client.start_job(before.name, "rebuild", **changes)
        if arguments.no_wait:
            print_started(job, as_json=arguments.json)
            return exits.OK
        wait_for_success(client, job)
        after = client.get_collection(before.name)
    if arguments.json:
        _print_collection(after, as_json=True)
    else:
        _print_changes(before, after)
    return exits.OK


def _refuse_if_a_rebuild_waits(client: "Client", name: str) -> None:
    """Adding to the present settings would undo what a queued rebuild adds. The service refuses only a running one."""
    for job in client.list_jobs(name, kind="rebuild", status="queued"):
        raise exits.Failure(with_commands(f"The job {job.id} is about to rebuild {name!r}. Wait for it, or cancel it."))


def _copied_settings(client: "Client", arguments: Namespace) -> dict[str, Any]:
    """Return the description that `--like` or `--from` names, or nothing without those flags."""
    if arguments.like:
        original = client.get_collection(arguments.like)
        return _description(original) | {"created_at": original.created_at.isoformat()}
    return _read_settings(arguments.file) if arguments.file else {}


def _read_settings(given: str) -> dict[str, Any]:
    content = sys.stdin.buffer.read() if given == "-" else Path(given).read_bytes()
    try:
        return json_object(content)
    except argparse.ArgumentTypeError:
        raise exits.Failure(f"{given} does not hold what `neardup collections show NAME --json` prints.") from None


def _delete(arguments: Namespace) -> int:
    name = arguments.collection
    if not arguments.yes:
        require_someone_to_ask("Deleting a collection")
    with connect(arguments) as client:
        if not arguments.yes:
            confirm(f"Delete {name} and its {counted(client.get_collection(name).documents, 'document')}?")
        client.delete_collection(name)
    if arguments.json:
        print_json({"deleted": name})
    else:
        print(printable(f"Deleted {name}"))
    return exits.OK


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


def _print_changes(before: "Collection", after: "Collection") -> None:
    old, new = _description(before), _description(after)
    changed = [name for name in new if old.get(name) != new[name] and name != "documents"]
    rebuilt = f"Rebuilt {after.name} with its {counted(after.documents, 'document')}"
    print(printable(f"{rebuilt}." if changed else f"{rebuilt}. Its settings are as they were."))
    if changed:
        rows = [(name, setting_cell(name, old.get(name)), setting_cell(name, new[name])) for name in changed]
        print_table([("SETTING", "BEFORE", "AFTER"), *rows])
