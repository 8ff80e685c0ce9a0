"""What a rank that did not read the case has been sent of it."""

from typing import NoReturn, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Received(dict[K, V]):
    def __missing__(self, key: K) -> NoReturn:
        raise LookupError(f"This rank has no input for {key}. `add_input` must come first.")
