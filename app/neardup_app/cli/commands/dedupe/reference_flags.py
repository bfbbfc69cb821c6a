"""The flags that say how references are read. A test set seldom has the format or the fields of the corpus."""

import re
from argparse import Namespace

from neardup.files.format_names import RECORD_FORMAT_NAMES
from neardup_app.cli import exits
from neardup_app.cli.flags import FlagGroup

REFERENCE_FLAGS = ("against_format", "against_id_field", "against_text_field")

_READING_OPTION = re.compile(r"(?:the option )?`(format|id_field|text_field)`(?: \(`?--[a-z-]+`?\))?")


def add_reference_flags(group: FlagGroup) -> None:
    group.add_argument(
        "--against-text-field",
        action="append",
        default=[],
        metavar="FIELD",
        help="take the text of a reference from this field or column, such as question; repeat it to join several",
    )
    group.add_argument("--against-id-field", metavar="FIELD", help="take the id of a reference from this field")
    group.add_argument(
        "--against-format",
        choices=("auto", *RECORD_FORMAT_NAMES, "document"),
        metavar="FORMAT",
        help="the format of the references, as for --format; `lines` takes each line as a reference",
    )


def for_references(arguments: Namespace) -> Namespace:
    """Return the arguments as they would be if the references were the inputs.

    Any `--against-…` flag says that the references are laid out otherwise, so all three flags of the inputs then
    cease to hold for them. A corpus's `--id-field url` would refuse every test set.
    """
    changed = {"paths": arguments.against}
    if any(getattr(arguments, name) for name in REFERENCE_FLAGS):
        if not arguments.against:
            raise exits.UsageError("--against-text-field, --against-id-field and --against-format need --against.")
        changed["format"] = arguments.against_format or "auto"
        changed["id_field"] = arguments.against_id_field
        changed["text_field"] = arguments.against_text_field
    return Namespace(**vars(arguments) | changed)


def naming_reference_flags(detail: str) -> str:
    """Make a reader's message about a reference name the flags that hold for it.

    >>> naming_reference_flags("Name it with `text_field`.")
    'Name it with --against-text-field.'
    """
    return _READING_OPTION.sub(lambda found: "--against-" + found[1].replace("_", "-"), detail)
