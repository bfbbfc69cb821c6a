"""`neardup jobs`: list, show, start and cancel jobs, and print their results."""

import argparse
import dataclasses
import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from neardup_app.cli import exits, listing
from neardup_app.cli.actions import Actions
from neardup_app.cli.commands.jobs.results import print_result
from neardup_app.cli.cures import rebuild_command, with_commands
from neardup_app.cli.display import excerpt, flag_for, local_time, print_json, print_table
from neardup_app.cli.flags import add_include_flag, add_where_flag, fraction, positive_integer
from neardup_app.cli.remote import add_collection_flag, connect
from neardup_app.cli.sameness_flags import add_boilerplate_text_flag, boilerplate_texts_of
from neardup_app.cli.waiting import print_started, share_done, wait_for_success

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Job

_STATUSES = ("queued", "running", "succeeded", "failed", "cancelled")
_OPTIONS_OF_KIND = {
    "pairs": ("where", "threshold", "include", "decisions", "max_candidates"),
    "clusters": ("where", "threshold", "include", "decisions", "keep", "method"),
    "passages": ("where", "min_share", "keep_common", "boilerplate_text"),
}
_KINDS = (*_OPTIONS_OF_KIND, "rebuild")
_ID_HELP = "the job's id, as `start` and `list` show it"


def configure(parser: ArgumentParser) -> None:
    parser.description = "List, show, start and cancel jobs, and print their results. With no action, list them."
    parser.set_defaults(run=_list, status=None, kind=None, limit=None)
    only_its_jobs = "list only the jobs of this collection"
    add_collection_flag(parser, default=None, help=only_its_jobs)
    actions = Actions(parser)

    list_action = actions.add("list", _list, "list the jobs, the newest first")
    add_collection_flag(list_action, default=argparse.SUPPRESS, help=only_its_jobs)
    list_action.add_argument("--status", choices=_STATUSES, help="list only the jobs with this status")
    list_action.add_argument("--kind", choices=_KINDS, help="list only the jobs of this kind")
    listing.add_limit_flag(list_action, "job")

    show = actions.add("show", _show, "show a job's status, its options, and its summary or its error")
    show.add_argument("id", metavar="ID", help=_ID_HELP)

    _add_start_flags(actions.add("start", _start, "start a job, and print its id"))

    result = actions.add("result", _result, "wait until a job has ended, and print its result")
    result.add_argument("id", metavar="ID", help=_ID_HELP)

    cancel = actions.add("cancel", _cancel, "cancel a job", "Exits with 1 if it is too late for that.")
    cancel.add_argument("id", metavar="ID", help=_ID_HELP)


def _add_start_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        choices=_KINDS,
        metavar="KIND",
        help="`pairs` lists the pairs of near duplicates, `clusters` groups them, and `passages` lists the pairs that "
        "share passages; for a rebuild, run `neardup collections rebuild`",
    )
    add_collection_flag(parser, default=argparse.SUPPRESS)
    add_where_flag(parser, "compare only the documents")
    parser.add_argument("--wait", action="store_true", help="wait for the job, and print its result in place of its id")

    both = parser.add_argument_group("pairs and clusters")
    both.add_argument(
        "--threshold",
        type=fraction,
        metavar="T",
        help="count documents as near duplicates from this similarity up (default: the collection's threshold)",
    )
    add_include_flag(
        both,
        ("text", "differences", "metadata"),
        "also give each duplicate's text, what only one side has or, in clusters, its metadata",
    )
    both.add_argument(
        "--no-decisions",
        dest="decisions",
        action="store_false",
        default=None,
        help="pay no heed to the collection's decisions",
    )
    parser.add_argument_group("pairs").add_argument(
        "--max-candidates",
        type=positive_integer,
        metavar="N",
        help="pair a document that has more candidates than this with only ten later ones (default: 1000)",
    )
    clusters = parser.add_argument_group("clusters")
    clusters.add_argument(
        "--keep",
        metavar="RULE",
        help="which document of each group stays: first, last, longest, central, max:FIELD or min:FIELD "
        "(default: first)",
    )
    clusters.add_argument(
        "--method", choices=("pivot", "components"), help="components follows chains of matches (default: pivot)"
    )
    passages = parser.add_argument_group("passages")
    passages.add_argument(
        "--min-share",
        type=float,
        metavar="S",
        help="list a pair only if this share of one of the two, from 0 to 1, lies in their passages (default: 0)",
    )
    passages.add_argument(
        "--keep-common",
        action="store_true",
        default=None,
        help="also count text that most of the documents hold, such as the question above each essay",
    )
    add_boilerplate_text_flag(passages)


def _list(arguments: Namespace) -> int:
    with connect(arguments) as client:
        page_size = listing.page_size(arguments)
        listing.print_listing(
            client.list_jobs(arguments.collection, status=arguments.status, kind=arguments.kind, page_size=page_size),
            arguments,
            noun="job",
            headings=("ID", "KIND", "COLLECTION", "STATUS", "CREATED", "OPTIONS"),
            cells_of=_cells,
            fields_of=dataclasses.asdict,
        )
    return exits.OK


def _show(arguments: Namespace) -> int:
    with connect(arguments) as client:
        job = client.get_job(arguments.id)
    if arguments.json:
        print_json(dataclasses.asdict(job))
        return exits.OK
    rows = [
        ("id", job.id),
        ("kind", job.kind),
        ("collection", job.collection),
        ("options", _options(job) or "none"),
        ("status", _status(job)),
        ("created_at", local_time(job.created_at)),
    ]
    if job.finished_at:
        rows.append(("finished_at", local_time(job.finished_at)))
    if job.error:
        rows.append(("error", f"{job.error['code']}: {with_commands(job.error['detail'], job.collection)}"))
    if job.summary:
        rows.append(("summary", json.dumps(job.summary, ensure_ascii=False)))
    print_table(rows)
    return exits.OK


def _start(arguments: Namespace) -> int:
    options = _options_to_send(arguments)
    with connect(arguments) as client:
        job = client.start_job(arguments.collection or "default", arguments.kind, **options)
        if arguments.wait:
            print_result(client, wait_for_success(client, job), as_json=arguments.json)
        else:
            print_started(job, as_json=arguments.json)
    return exits.OK


def _options_to_send(arguments: Namespace) -> dict[str, Any]:
    if arguments.kind == "rebuild":
        raise exits.UsageError(f"{rebuild_command(arguments.collection)} starts a rebuild.")
    arguments.boilerplate_text = boilerplate_texts_of(arguments)
    all_names = dict.fromkeys(name for names in _OPTIONS_OF_KIND.values() for name in names)
    options = {name: getattr(arguments, name) for name in all_names if getattr(arguments, name) is not None}
    for name in options:
        if name not in _OPTIONS_OF_KIND[arguments.kind]:
            flag = "--no-decisions" if name == "decisions" else flag_for(name)
            raise exits.UsageError(f"A {arguments.kind} job takes no {flag}.")
    return options


def _result(arguments: Namespace) -> int:
    with connect(arguments) as client:
        print_result(client, wait_for_success(client, client.get_job(arguments.id)), as_json=arguments.json)
    return exits.OK


def _cancel(arguments: Namespace) -> int:
    with connect(arguments) as client:
        job = client.cancel_job(arguments.id)
    if arguments.json:
        print_json(dataclasses.asdict(job))
    if job.status != "cancelled":
        state = f"has {job.status}" if job.finished_at else "is switching to the new settings"
        raise exits.Failure(f"It is too late to cancel the job, which {state}.")
    if not arguments.json:
        print(f"Cancelled {job.id}")
    return exits.OK


def _cells(job: "Job") -> tuple[str, ...]:
    return job.id, job.kind, job.collection, _status(job), local_time(job.created_at), excerpt(_options(job))


def _status(job: "Job") -> str:
    return f"running, {share_done(job):.0%}" if job.status == "running" else job.status


def _options(job: "Job") -> str:
    options = {name: value for name, value in (job.request or {}).items() if name != "kind"}
    return json.dumps(options, ensure_ascii=False) if options else ""
