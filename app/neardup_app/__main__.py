"""Run the command line as `python -m neardup_app`."""

import sys

from neardup_app.cli import main

if __name__ == "__main__":
    sys.exit(main())
