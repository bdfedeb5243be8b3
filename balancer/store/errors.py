"""The store's errors."""

from daq.errors import Error, InputError


class StoreError(Error):
    code = "store_fault"


class RefusedError(StoreError):
    """The store works, but will never take this change."""

    code = "store_refused"


def vanished(store: object) -> StoreError:
    return StoreError(f"The store {store} has been moved or deleted.", "store_vanished")


class NotFoundError(InputError):
    code = "not_found"
