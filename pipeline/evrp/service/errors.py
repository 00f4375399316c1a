"""The ways a call can be refused, each with its HTTP status."""


class RefusedError(Exception):
    """A call that is answered with an error. The message names the cause."""

    status = 422


class ForbiddenError(RefusedError):
    """A worker's link was used for what is not that worker's."""

    status = 403


class UnknownError(RefusedError):
    """There is no such worker, task or car."""

    status = 404


class ConflictError(RefusedError):
    """The call contradicts what has already happened."""

    status = 409
