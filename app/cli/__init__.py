"""The command line. Each command imports what it needs when it runs, so that `--help` appears at once."""

import argparse
import sys

from app.cli import operate
from app.errors import StartError


def main() -> int:
    parser = argparse.ArgumentParser(prog="neardup", description="Near-duplicate document detection.")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    operate.register(commands)
    arguments = parser.parse_args()
    try:
        return int(arguments.run(arguments))
    except StartError as error:
        print(f"neardup: {error}", file=sys.stderr)
        return 1
