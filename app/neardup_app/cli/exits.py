"""Name the exit statuses, and the exception that ends a command with one."""

OK = 0
FAILED = 1
USAGE = 2
PARTLY = 3
"""The command finished, but some documents were refused, unreadable or blank."""
UNREACHABLE = 4
"""The service cannot be reached, or stopped answering."""
NOT_JUDGED = 5
"""Writes kept `neardup check` from judging a shard."""
INTERRUPTED = 130
"""128 + SIGINT, as a shell reports Ctrl-C."""
CLOSED_PIPE = 141
"""128 + SIGPIPE: the reader of standard output has gone."""


class Failure(Exception):
    """Ends the command with `status`. The message is for the person at the terminal."""

    def __init__(self, message: str, status: int = FAILED) -> None:
        super().__init__(message)
        self.status = status


class UsageError(Failure):
    """Ends the command because its arguments do not fit together."""

    def __init__(self, message: str) -> None:
        super().__init__(message, USAGE)
