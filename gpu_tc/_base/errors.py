"""What the library raises and warns about."""

from typing import Any


class InputError(ValueError):
    """A problem, file or option cannot be used. The message names the cause."""


class NoTourFound(InputError):
    """The best tour needs an edge that is missing."""


class BackendError(RuntimeError):
    """A back end is missing or failed. The message says what to do."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run. `result` is what the call would have returned."""

    def __init__(self, result: Any) -> None:
        super().__init__("the best result so far is in this exception's `result`")
        self.result = result


def first_line(error: BaseException) -> str:
    return next((line for line in str(error).splitlines() if line.strip()), type(error).__name__)


def installing(extra: str) -> str:
    return f"in the project's folder, run: pip install '.[{extra}]'"
