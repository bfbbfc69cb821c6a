"""`neardup check`: verify what is stored."""

import dataclasses
import json
from argparse import ArgumentParser, Namespace

from neardup_app.cli import exits
from neardup_app.cli.config_flags import STORE_FIELDS, add_config_flags, config_of


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Verify that the stored documents, the index and the counts of each collection agree. "
        "The data is read from --redis-url or --data-dir, whether or not a service is running."
    )
    parser.epilog = "Exits with 0 if all is well, 1 on a fault, and 5 if writes kept a shard from being judged."
    parser.add_argument("names", nargs="*", metavar="COLLECTION", help="check these collections (default: all of them)")
    parser.add_argument("--json", action="store_true", help="print a JSON line for each collection")
    add_config_flags(parser, STORE_FIELDS)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.server.check import check

    verdicts = check(config_of(arguments), arguments.names)
    for verdict in verdicts:
        if arguments.json:
            print(json.dumps(dataclasses.asdict(verdict)))
            continue
        if verdict.faults:
            state = "FAULTY"
        elif verdict.busy_shards:
            state = "not judged, as writes went on"
        else:
            state = "ok"
        print(f"{verdict.name}: {verdict.documents:,} documents, {state}")
        for fault in verdict.faults:
            print(f"  {fault}")

    if any(verdict.faults for verdict in verdicts):
        return exits.FAILED
    if any(verdict.busy_shards for verdict in verdicts):
        return exits.NOT_JUDGED
    return exits.OK
