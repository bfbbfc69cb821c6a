"""`neardup plan`: show the bands and rows that the service would choose."""

import dataclasses
from argparse import ArgumentParser, Namespace

from neardup.settings.presets import PRESETS
from neardup_app.cli import exits
from neardup_app.cli.display import counted, print_json, print_table
from neardup_app.cli.flags import add_preset_flag, add_recall_flag, fraction
from neardup_app.cli.remote import add_service_flags, connect

_BAR_WIDTH = 40
_PERCENT_BETWEEN_ROWS = 5


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Show the bands and rows that the service would choose for a threshold, and their S-curve: the chance that "
        "two documents of each similarity become a candidate pair, which is then scored."
    )
    add_preset_flag(parser)
    parser.add_argument(
        "--threshold",
        type=fraction,
        metavar="T",
        help="plan for near duplicates of this similarity (default: the preset's, or 0.7)",
    )
    add_recall_flag(parser)
    parser.add_argument("--bands", type=int, metavar="N", help="use N bands (default: the planner chooses)")
    parser.add_argument("--rows", type=int, metavar="N", help="use N rows in each band (default: the planner chooses)")
    parser.add_argument(
        "--low", type=float, metavar="S", help="also require that pairs of this lower similarity are rarely candidates"
    )
    parser.add_argument(
        "--low-chance",
        type=float,
        metavar="P",
        help="let a pair at --low be a candidate with at most this chance (default: 0.01)",
    )
    parser.add_argument("--json", action="store_true", help="print the plan as JSON")
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    threshold, recall = _target_of_preset(arguments) if arguments.preset else (arguments.threshold, arguments.recall)
    with connect(arguments) as client:
        plan = client.plan(
            threshold=threshold,
            recall=recall,
            bands=arguments.bands,
            rows=arguments.rows,
            low=arguments.low,
            low_chance=arguments.low_chance,
        )
    if arguments.json:
        print_json(dataclasses.asdict(plan))
    else:
        if arguments.preset and PRESETS[arguments.preset].fields:
            print("The similarities here are those of the indexed field, not the weighted mean of all.")
        shape = f"{counted(plan.bands, 'band')} of {counted(plan.rows, 'row')}"
        print(f"{shape} propose {plan.recall:.2%} of the pairs at {plan.threshold:g}.\n")
        _print_curve(plan.curve)
    return exits.OK


def _target_of_preset(arguments: Namespace) -> tuple[float, float]:
    """Return the similarity and the recall for which a collection with the preset plans its index."""
    from neardup.settings.building import measure_for
    from neardup.settings.models import SettingsRequest
    from neardup.settings.resolve import resolve

    settings = resolve(SettingsRequest(preset=arguments.preset, threshold=arguments.threshold, recall=arguments.recall))
    return measure_for(settings).collision_chance(settings.threshold), settings.recall


def _print_curve(curve: list[dict[str, float]]) -> None:
    rows = [("SIMILARITY", "CHANCE", "")]
    for point in curve:
        similarity = point["similarity"]
        chance = point["chance"]
        if round(100 * similarity) % _PERCENT_BETWEEN_ROWS == 0:
            rows.append((f"{similarity:.2f}", f"{chance:.2%}", "#" * round(_BAR_WIDTH * chance)))
    print_table(rows, right_aligned=[0, 1])
