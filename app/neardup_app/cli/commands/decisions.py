"""`neardup decisions`: list, add and delete the verdicts that bind the jobs of a collection."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from neardup_app.cli import exits, listing
from neardup_app.cli.actions import Actions
from neardup_app.cli.display import fields_with_values, local_time, print_json, printable
from neardup_app.cli.remote import connect

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Decision


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "List, add and delete decisions, which say that some documents are duplicates or are distinct. "
        "They bind later `clusters` and `pairs` jobs. With no action, list them."
    )
    parser.set_defaults(run=_list, limit=None)
    actions = Actions(parser, use_a_collection=True)

    listing.add_limit_flag(actions.add("list", _list, "list the decisions, the oldest first"), "decision")

    add = actions.add(
        "add",
        _add,
        "decide about some documents",
        "It replaces a decision about the same documents, and wins over earlier ones that disagree.",
    )
    add.add_argument(
        "--same",
        action="append",
        nargs="+",
        default=[],
        metavar="ID",
        help="these are duplicates, and the first is kept; repeat the flag for a group that is distinct from them",
    )
    add.add_argument(
        "--distinct",
        action="extend",
        nargs="+",
        default=[],
        metavar="ID",
        help="each of these is distinct from all the other documents named",
    )

    delete = actions.add("delete", _delete, "take a decision back")
    delete.add_argument("id", metavar="ID", help="the decision's id, as `list` shows it")


def _list(arguments: Namespace) -> int:
    with connect(arguments) as client:
        listing.print_listing(
            client.decisions(arguments.collection, page_size=listing.page_size(arguments)),
            arguments,
            noun="decision",
            headings=("ID", "DECIDED", "GROUPS"),
            cells_of=lambda decision: (decision.id, local_time(decision.decided_at), _groups(decision)),
            fields_of=fields_with_values,
        )
    return exits.OK


def _add(arguments: Namespace) -> int:
    groups = [*arguments.same, *([document_id] for document_id in arguments.distinct)]
    if sum(map(len, groups)) < 2:
        raise exits.UsageError("Name at least two documents, with --same, --distinct or both.")
    with connect(arguments) as client:
        decision = client.decide(arguments.collection, groups)
    if arguments.json:
        print_json(fields_with_values(decision))
    else:
        print(printable(f"Decided {decision.id}: {_groups(decision)}"))
    return exits.OK


def _delete(arguments: Namespace) -> int:
    with connect(arguments) as client:
        client.delete_decision(arguments.collection, arguments.id)
    if arguments.json:
        print_json({"deleted": arguments.id})
    else:
        print(printable(f"Deleted {arguments.id}"))
    return exits.OK


def _groups(decision: "Decision") -> str:
    return " ".join(json.dumps(group, ensure_ascii=False) for group in decision.groups)
