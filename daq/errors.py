"""Every error meant for a user. The message names the cause and says what to do."""


class Error(Exception):
    """Root of the errors. `message` is for people, and `code` is stable, for programs.

    >>> InputError("There is no such file.").code
    'bad_input'
    """

    code = "error"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code


class DeviceError(Error):
    """The port or the instrument behind it failed. It takes a `message` and a `code`, as `Error` does."""

    code = "device_fault"


class InputError(Error):
    """A file, setting or value cannot be used. It takes a `message` and a `code`, as `Error` does."""

    code = "bad_input"
