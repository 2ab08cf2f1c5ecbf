"""The one exception for input that everycall cannot use."""


class ProfileError(ValueError):
    """A file or a request that cannot be used. The message is one line that names the cause."""

    __module__ = "everycall"
