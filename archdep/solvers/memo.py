"""A cache for solvers."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from archdep.errors import OutOfTimeError, UnsolvedError

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class Memo(Generic[K, V]):
    """Remembers results, and also refusals: a part that is too large is not explored twice."""

    def __init__(self, compute: Callable[[K], V]) -> None:
        self._compute = compute
        self.known: dict[K, V | UnsolvedError] = {}

    def __call__(self, key: K) -> V:
        if key not in self.known:
            try:
                self.known[key] = self._compute(key)
            except OutOfTimeError:
                raise  # A later question may have more time.
            except UnsolvedError as error:
                self.known[key] = error.with_traceback(None)  # The traceback would keep the states alive.
        if isinstance(result := self.known[key], UnsolvedError):
            raise result
        return result
