"""Name the command that does what a message of the service advises."""

import re

_REBUILD = "`neardup collections rebuild {name}"
_CURES = {
    "with PUT": "with `neardup collections create`",
    "Rebuild it with `passages: true`": f"Run {_REBUILD} --passages`",
    "with a rebuild job": f"with {_REBUILD}`",
    "Run a rebuild job": f"Run {_REBUILD}`",
    "rebuild with `boilerplate`": f"run {_REBUILD} --boilerplate`",
    "Mend or delete the document, and rebuild.": (
        f"Mend it with `neardup documents update` or delete it, and run {_REBUILD}` again."
    ),
    "`boilerplate: false`": "--clear boilerplate",
    "Wait for it, or cancel it": "Wait for it with `neardup jobs result`, or end it with `neardup jobs cancel`",
}
_ADVICE = re.compile("|".join(map(re.escape, _CURES)))


def with_commands(message: str, collection: str | None = None) -> str:
    """Reword the advice in a message for the command line.

    >>> with_commands("Run a rebuild job.", "news")
    'Run `neardup collections rebuild news`.'
    """
    return _ADVICE.sub(lambda found: _CURES[found[0]].format(name=collection or "NAME"), message)


def rebuild_command(collection: str | None, flags: str = "") -> str:
    """Return the command that rebuilds a collection with some flags, in backquotes."""
    return f"{_REBUILD.format(name=collection or 'NAME')} {flags}".rstrip() + "`"
