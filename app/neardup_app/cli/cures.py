"""Name the command that does what a message of the service advises."""

import re

_REBUILD = "`neardup collections rebuild {name}"
_CURES = {
    r"with PUT": "with `neardup collections create`",
    r"Rebuild it with `passages: true`": f"Run {_REBUILD} --passages`",
    r"with a rebuild job": f"with {_REBUILD}`",
    r"Run a rebuild job": f"Run {_REBUILD}`",
    r"rebuild (?:the collection )?with `boilerplate`": f"run {_REBUILD} --boilerplate`",
    r"rebuild the collection with the (threshold|recall) ([0-9.e-]*[0-9])": f"run {_REBUILD} --{{0}} {{1}}`",
    r"or make another one `required`": f"or --require another, with {_REBUILD}`",
    r"Mend or delete the document, and rebuild": (
        f"Mend it with `neardup documents update` or delete it, and run {_REBUILD}` again"
    ),
    r"`boilerplate: false`": "--clear boilerplate",
    r"Wait for it, or cancel it": "Wait for it with `neardup jobs result`, or end it with `neardup jobs cancel`",
}
"""The pattern of each piece of advice, and its new wording, in which a number stands for a group of the pattern."""


def with_commands(message: str, collection: str | None = None) -> str:
    """Reword the advice in a message for the command line.

    >>> with_commands("To find them, rebuild the collection with the threshold 0.5.", "news")
    'To find them, run `neardup collections rebuild news --threshold 0.5`.'
    """
    for advice, cure in _CURES.items():
        if found := re.search(advice, message):
            message = message.replace(found[0], cure.format(*found.groups(), name=collection or "NAME"))
    return message


def rebuild_command(collection: str | None, flags: str = "") -> str:
    """Return the command that rebuilds a collection with some flags, in backquotes."""
    return f"{_REBUILD.format(name=collection or 'NAME')} {flags}".rstrip() + "`"
