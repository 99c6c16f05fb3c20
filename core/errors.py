"""The one error that users are meant to see."""


class InputError(Exception):
    """A mistake that the user can mend. The message is one line that names the cause and the remedy.

    Example:
        >>> try:
        ...     Recording("absent.edf")
        ... except InputError as error:
        ...     print(error)
        absent.edf is missing; give the path of a recording
    """
