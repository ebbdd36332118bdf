"""Attributes that a result shows as its own, though one of its parts holds them."""

from typing import Any, Generic, TypeVar, cast

T = TypeVar("T")


class Lent(Generic[T]):
    """`rs = Lent[float]("values")` in a class reads `self.values.rs`, and tells type checkers and `dir` of it."""

    def __init__(self, part: str) -> None:
        self._part = part

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> T:
        if instance is None:
            return cast(T, self)
        return cast(T, getattr(getattr(instance, self._part), self._name, None))
