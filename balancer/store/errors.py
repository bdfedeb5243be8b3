"""The store's errors."""

from daq.errors import Error, InputError


class StoreError(Error):
    code = "store_fault"


class RefusedError(StoreError):
    """The store works, but will never take this change."""

    code = "store_refused"


class NotFoundError(InputError):
    code = "not_found"
