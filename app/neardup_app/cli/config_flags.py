"""Turn fields of `Config` into flags, and back, for the commands that run next to Redis, such as serve and check."""

import argparse
from collections.abc import Iterable

from pydantic import ValidationError

from neardup_app.cli.display import flag_for
from neardup_app.config import Config
from neardup_app.errors import StartError

STORE_FIELDS = ("data_dir", "redis_url", "redis_timeout")
"""The fields that say how Redis is reached."""

VARIABLES_NOTE = "Every flag can also be set as an environment variable: --data-dir is NEARDUP_DATA_DIR."


def add_config_flags(parser: argparse.ArgumentParser, field_names: Iterable[str]) -> None:
    """Add a flag for each named field. A flag that is left out stays None, so that its variable can apply."""
    for name in field_names:
        field = Config.model_fields[name]
        description = field.description or ""
        if field.annotation is bool:
            parser.add_argument(flag_for(name), action="store_true", default=None, help=description)
            continue
        if field.default not in (None, ""):
            description += f" (default: {field.default})"
        last_word = name.split("_")[-1]
        parser.add_argument(flag_for(name), metavar=last_word.upper(), help=description)


def config_of(arguments: argparse.Namespace) -> Config:
    """Return the config that the flags give. Variables and then defaults fill in the rest."""
    given = {}
    for name, value in vars(arguments).items():
        if name in Config.model_fields and value is not None:
            given[name] = value
    try:
        return Config(**given)
    except ValidationError as error:
        first_fault = error.errors()[0]
        name = str(first_fault["loc"][0])
        raise StartError(f"{flag_for(name)} (NEARDUP_{name.upper()}): {first_fault['msg']}.") from None
