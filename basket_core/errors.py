"""The errors that users are meant to read."""


class InputError(ValueError):
    """A file or setting cannot be used. The message is plain text that names the cause and the cure."""


class Cancelled(Exception):
    """A long calculation was stopped on request."""
