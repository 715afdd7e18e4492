"""The one error that users see."""


class GaitbusError(Exception):
    """A refusal. Its message names the cause and is fit to show without a traceback."""
