"""`neardup documents`: list, show, update and delete the documents of a collection."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from neardup_app.cli import exits, listing
from neardup_app.cli.actions import Actions, confirm, require_someone_to_ask
from neardup_app.cli.display import counted, excerpt, fields_with_values, print_json, print_table, printable, warn
from neardup_app.cli.flags import add_where_flag, json_object
from neardup_app.cli.remote import connect

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Document

_ID_HELP = "the document's id"


def configure(parser: ArgumentParser) -> None:
    parser.description = "List, show, update and delete the documents of a collection. With no action, list them."
    parser.set_defaults(run=_list, where=None, id_prefix=None, limit=None)
    actions = Actions(parser, use_a_collection=True)

    list_action = actions.add("list", _list, "list the documents, with the start of each")
    add_where_flag(list_action, "list only the documents")
    list_action.add_argument("--id-prefix", metavar="TEXT", help="list only the documents whose id begins with this")
    listing.add_limit_flag(list_action, "document")

    show = actions.add("show", _show, "show a document's metadata and its whole content")
    show.add_argument("id", metavar="ID", help=_ID_HELP)

    update = actions.add("update", _update, "change a document's metadata, and leave its content and its lifetime")
    update.add_argument("id", metavar="ID", help=_ID_HELP)
    update.add_argument(
        "--metadata",
        type=json_object,
        required=True,
        metavar="JSON",
        help="""the fields to set; null removes one, as in '{"year": 1987, "draft": null}'""",
    )

    delete = actions.add(
        "delete",
        _delete,
        "delete documents, by their ids or by their metadata",
        "Without --where, exits with 3 if some of the ids were not stored, and with 1 if none was.",
    )
    delete.add_argument("ids", nargs="*", metavar="ID", help="the id of a document to delete")
    add_where_flag(delete, "delete only the documents")
    delete.add_argument("-y", "--yes", action="store_true", help="with --where alone, delete without asking first")


def _list(arguments: Namespace) -> int:
    with connect(arguments) as client:
        selection = {"where": arguments.where, "id_prefix": arguments.id_prefix}
        listing.print_listing(
            client.documents(arguments.collection, **selection, page_size=listing.page_size(arguments)),
            arguments,
            noun="document",
            headings=("ID", "CONTENT", "METADATA"),
            cells_of=lambda document: (document.id, excerpt(_content(document)), excerpt(_metadata(document))),
            fields_of=fields_with_values,
        )
    return exits.OK


def _show(arguments: Namespace) -> int:
    with connect(arguments) as client:
        document = client.get(arguments.collection, arguments.id)
    if arguments.json:
        print_json(fields_with_values(document))
        return exits.OK
    rows = [("id", document.id), ("metadata", _metadata(document) or "none")]
    if document.ttl_seconds:
        rows.append(("ttl_seconds", f"{document.ttl_seconds:,.0f}"))
    if document.sketch:
        rows.append(("content", "not stored"))
    print_table(rows)
    if content := _content(document):
        print()
        for line in content.splitlines():
            print(printable(line.expandtabs()))
    return exits.OK


def _update(arguments: Namespace) -> int:
    with connect(arguments) as client:
        updated = client.update_metadata(arguments.collection, arguments.id, arguments.metadata)
    if arguments.json:
        print_json(fields_with_values(updated))
    else:
        metadata = json.dumps(updated.metadata, ensure_ascii=False)
        print(printable(f"{updated.status.capitalize()} {updated.id}: {metadata}"))
    return exits.OK


def _delete(arguments: Namespace) -> int:
    ids, where = list(dict.fromkeys(arguments.ids)), arguments.where
    if not ids and where is None:
        raise exits.UsageError("Give the ids of the documents to delete, or --where.")
    if not ids and not arguments.yes:
        require_someone_to_ask("Deleting by --where")
        confirm(f"Delete every document of {arguments.collection} that meets {json.dumps(where, ensure_ascii=False)}?")
    with connect(arguments) as client:
        if ids:
            deleted = client.delete_many(arguments.collection, ids, where=where)
        else:
            deleted = client.delete_where(arguments.collection, where)
    if arguments.json:
        print_json({"deleted": deleted})
    else:
        print(f"Deleted {counted(deleted, 'document')}")
    if where is not None or deleted == len(ids):
        return exits.OK
    warn(f"{arguments.collection} has no document with {len(ids) - deleted:,} of the ids.")
    return exits.PARTLY if deleted else exits.FAILED


def _content(document: "Document") -> str:
    values = document.tokens or document.signature
    return document.text or (json.dumps(values, ensure_ascii=False) if values else "")


def _metadata(document: "Document") -> str:
    return json.dumps(document.metadata, ensure_ascii=False) if document.metadata else ""
