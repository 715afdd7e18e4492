"""An outage is a server that cannot be reached now. It is waited out, and never counts against a message."""

from gaitbus import GaitbusError


class OutageError(GaitbusError):
    """The message names the server, and holds no secret or data."""
