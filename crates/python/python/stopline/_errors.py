"""The engine's errors as exceptions, and its warnings."""

import inspect
import warnings
from typing import Any


class Error(Exception):
    """Why there is no result. `details` is the job format's error object, and `index` the job's place in its book."""

    def __init__(self, details: dict[str, Any], index: int | None = None) -> None:
        super().__init__(details, index)
        self.details, self.index = details, index
        self.kind: str = details["kind"]

    def __str__(self) -> str:
        message: str = self.details["message"].removeprefix(f"line {self.details.get('line')}: ")
        return message if self.index is None else f"job {self.index}: {message}"


class InvalidInput(Error, ValueError):
    """`field` is `value`, but must meet `requirement`."""

    def __init__(self, details: dict[str, Any], index: int | None = None) -> None:
        super().__init__(details, index)
        self.field: str = details.get("field", "")
        self.value: str = details.get("value", "")
        self.requirement: str = details.get("requirement", "")


class Unsupported(Error):
    """The method does not apply. Those in `alternatives` do."""

    def __init__(self, details: dict[str, Any], index: int | None = None) -> None:
        super().__init__(details, index)
        self.alternatives: list[str] = details.get("alternatives", [])


class ToleranceNotMet(Error):
    """The work budget ran out at this `price` and `error_estimate`."""

    def __init__(self, details: dict[str, Any], index: int | None = None) -> None:
        super().__init__(details, index)
        self.price: float | None = details.get("price")
        self.error_estimate: float | None = details.get("error_estimate")


class NoSolution(Error):
    """No volatility gives the quote, which fails this `requirement`."""

    def __init__(self, details: dict[str, Any], index: int | None = None) -> None:
        super().__init__(details, index)
        self.requirement: str = details.get("requirement", "")


class Undetermined(Error):
    """The quote has no time value, so any volatility up to `most_vol` gives it."""

    def __init__(self, details: dict[str, Any], index: int | None = None) -> None:
        super().__init__(details, index)
        self.most_vol: float | None = details.get("most_vol")


class ResultWarning(UserWarning):
    """There is a result, with something to know before trusting it: a column that was ignored, a fit at a bound."""


def warn(message: str) -> None:
    """Blames the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ResultWarning, stacklevel=level)


KINDS: dict[str, type[Error]] = {
    "invalid_input": InvalidInput,
    "unsupported": Unsupported,
    "tolerance_not_met": ToleranceNotMet,
    "no_solution": NoSolution,
    "undetermined": Undetermined,
}


def exception(details: dict[str, Any], index: int | None = None) -> Error:
    return KINDS.get(details["kind"], Error)(details, index)


def invalid(field: str, value: object, requirement: str) -> Error:
    details = {"kind": "invalid_input", "field": field, "value": str(value), "requirement": requirement}
    return exception(details | {"message": f"{field} is {value}, but must {requirement}"})
