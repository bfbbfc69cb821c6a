"""The one exception that the pipeline raises for input it cannot use."""


class InputError(ValueError):
    """`code` is stable and meant for programs; `detail` names the cause and the cure."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail
