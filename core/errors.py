"""The one error that users are meant to see."""


class InputError(Exception):
    """A mistake that the user can mend. The message is one line that names the cause and the remedy."""
