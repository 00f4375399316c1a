"""The ways a command can fail, each with its exit status."""

from collections.abc import Sequence


class EvrpError(Exception):
    """A failure that the user can act on. Its message says how."""

    exit_status = 2


class BrokenPlanError(EvrpError):
    """A plan breaks a rule."""

    exit_status = 1


class InputError(EvrpError, ValueError):
    """A file, an option or an argument is wrong. `faults` holds one sentence for each fault."""

    exit_status = 2

    def __init__(self, faults: str | Sequence[str]) -> None:
        self.faults = [faults] if isinstance(faults, str) else list(faults)
        super().__init__("\n".join(self.faults))


class ServiceError(EvrpError):
    """An outside service failed or may not be reached."""

    exit_status = 3


class Faults:
    """Gathers the input errors of several `with` blocks, to raise them as one."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError):
            self._found += error.faults
        return isinstance(error, InputError)

    def raise_any(self) -> None:
        """Raise what was gathered, if anything."""
        if self._found:
            raise InputError(self._found)
