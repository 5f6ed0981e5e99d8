"""The errors that users are shown."""


class ScatterError(Exception):
    """Bad input or a failed action. The message is one line that names the cause."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""
