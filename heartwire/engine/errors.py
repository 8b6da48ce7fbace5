"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class HeartwireError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(HeartwireError):
    """A file or an argument cannot be used."""


class GraphError(InputError):
    """A graph cannot run. `problems` holds every reason found."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunError(HeartwireError):
    """A source, node or sink failed while the graph was running."""


class DeviceError(HeartwireError):
    """A live source cannot be read for now."""


class OutputClosedError(RunError):
    """Whoever read standard output, such as `head`, has had enough."""


def explain(error: BaseException) -> str:
    if isinstance(error, HeartwireError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def install(extra: str) -> str:
    return f'run `pip install ".[{extra}]"` in heartwire\'s folder'


def closest(word: str, choices: Iterable[str]) -> str | None:
    by_folded_case = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word.casefold(), by_folded_case, n=1)
    return by_folded_case[matches[0]] if matches else None


def unknown(what: str, word: str, choices: Iterable[str]) -> str:
    """Say that `word` is not one of `choices`, and point at the way out."""
    choices = sorted(choices)
    if match := closest(word, choices):
        return f'unknown {what} "{word}"; did you mean "{match}"?'
    return f'unknown {what} "{word}"; ' + (f"choose from {', '.join(choices)}" if choices else "there are none")
