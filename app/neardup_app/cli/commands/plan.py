"""`neardup plan`."""

import dataclasses
from argparse import Namespace
from typing import Any

from neardup_app.cli import exits
from neardup_app.cli.display import counted, print_json, print_table
from neardup_app.cli.flags import share
from neardup_app.cli.remote import add_service_flags, connect

_BAR = 40


def register(commands: Any) -> None:
    parser = commands.add_parser("plan", description="Show the bands and rows for a threshold, and their S-curve.")
    parser.add_argument("--threshold", type=share, metavar="T", help="(default: 0.7)")
    parser.add_argument("--recall", type=share, metavar="R", help="the chance of finding a pair at T (default: 0.99)")
    parser.add_argument("--bands", type=int, metavar="N", help="(default: planned)")
    parser.add_argument("--rows", type=int, metavar="N", help="(default: planned)")
    parser.add_argument("--low", type=float, metavar="S", help="a similarity that should rarely be proposed")
    parser.add_argument("--low-chance", type=float, metavar="P", help="the most chance at --low (default: 0.01)")
    parser.add_argument("--json", action="store_true", help="print the plan as JSON")
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    names = ("threshold", "recall", "bands", "rows", "low", "low_chance")
    with connect(arguments) as client:
        plan = client.plan(**{name: getattr(arguments, name) for name in names})
    if arguments.json:
        print_json(dataclasses.asdict(plan))
        return exits.OK
    shape = f"{counted(plan.bands, 'band')} of {counted(plan.rows, 'row')}"
    print(f"{shape} propose {plan.recall:.2%} of the pairs at {plan.threshold:g}.\n")
    rows = [
        (f"{point['similarity']:.2f}", f"{point['chance']:.2%}", "#" * round(_BAR * point["chance"]))
        for point in plan.curve
        if round(100 * point["similarity"]) % 5 == 0
    ]
    print_table([("SIMILARITY", "CHANCE", ""), *rows], right=[0, 1])
    return exits.OK
