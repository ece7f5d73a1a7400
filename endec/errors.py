"""The one exception that is shown to people as it stands."""


class EndecError(Exception):
    """Bad input or a refused request. The message names the cause in a line or two."""
