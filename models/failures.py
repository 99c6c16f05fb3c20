"""How a model's failure is put to the user."""

from ..core.errors import InputError

_MAX_CAUSE_LENGTH = 300


class AnswerError(Exception):
    """A model answered with something that cannot be used."""


def cause_of(error: BaseException) -> str:
    """One short line."""
    text = str(error) if isinstance(error, InputError | AnswerError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())[:_MAX_CAUSE_LENGTH].rstrip(".: ")
