"""Every error meant for a user. The message names the cause and says what to do."""


class Error(Exception):
    """Root of the errors. `code` is stable, for programs; the message is for people."""

    code = "error"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code


class DeviceError(Error):
    """The port or the instrument behind it failed."""

    code = "device_fault"


class InputError(Error):
    """A file, setting or value cannot be used."""

    code = "bad_input"
