"""How a command ends. `neardup check` also uses 5."""

OK = 0
FAILED = 1
USAGE = 2
PARTLY = 3
UNREACHABLE = 4
INTERRUPTED = 130
CLOSED_PIPE = 141


class Failure(Exception):
    """The message is for the person at the terminal."""

    def __init__(self, message: str, status: int = FAILED) -> None:
        super().__init__(message)
        self.status = status
