"""Typed values that are also the dictionaries that released programs and stored JSON know them as."""

import types
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, Self, Union, dataclass_transform, get_args, get_origin, get_type_hints

_REQUIRED = object()

# The type checker sees attributes only, so that no new code reaches for a key.
if TYPE_CHECKING:
    _Keyed = object
else:
    _Keyed = dict


class _Field:
    def __init__(self, name: str, default: object) -> None:
        self._name, self._default = name, default

    def __get__(self, record: Any, owner: type) -> Any:
        if record is None:
            return self
        value = record.get(self._name, self._default)
        if value is _REQUIRED:
            raise AttributeError(f"This {owner.__name__} has no {self._name}.")
        return value

    def __set__(self, record: Any, value: object) -> None:
        record[self._name] = value


@dataclass_transform(kw_only_default=True)
class Record(_Keyed):
    """Declare fields as in a dataclass, with immutable defaults.

    Only the fields that were given are keys, and keys that no field names are kept. So a stored document comes out
    exactly as it went in, and its digest stays the same.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, hint in cls.__annotations__.items():
            if not str(hint).startswith("typing.ClassVar"):
                setattr(cls, name, _Field(name, vars(cls).get(name, _REQUIRED)))

    @classmethod
    def of(cls, data: "Mapping[str, Any] | Record") -> Self:
        """From JSON, with the records inside it too."""
        if isinstance(data, cls):
            return data
        record: Any = cls()
        record.update(data)
        for name, hint in _nested_fields(cls).items():  # type: ignore[arg-type]
            if name in record:
                record[name] = _typed(record[name], hint)
        return record  # type: ignore[no-any-return]

    def replace(self, **changes: Any) -> Self:
        record: Any = type(self)()
        record.update(self, **changes)
        return record  # type: ignore[no-any-return]

    def value(self, name: str) -> Any:
        """A field that is named by a variable, such as a quantity's; None if there is none."""
        return getattr(self, name, None)

    def to_json(self) -> dict[str, Any]:
        return {name: _plain(value) for name, value in self.items()}  # type: ignore[attr-defined]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            try:
                return self[name]
            except KeyError:
                raise AttributeError(f"This {type(self).__name__} has no {name}.") from None

        def __dir__(self) -> Iterable[str]:
            return [*super().__dir__(), *self]


def _holds_records(hint: Any) -> bool:
    if get_origin(hint) is None:
        return isinstance(hint, type) and issubclass(hint, Record)
    return any(map(_holds_records, get_args(hint)))


@cache
def _nested_fields(kind: type) -> dict[str, Any]:
    return {name: hint for name, hint in get_type_hints(kind).items() if _holds_records(hint)}


def _typed(value: Any, hint: Any) -> Any:
    if value is None:
        return None
    if get_origin(hint) is None:
        return hint.of(value)
    inner = next(part for part in get_args(hint) if _holds_records(part))
    if get_origin(hint) in (Union, types.UnionType):
        return _typed(value, inner)
    if isinstance(value, Mapping):
        return {key: _typed(own, inner) for key, own in value.items()}
    return [_typed(own, inner) for own in value]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(own) for key, own in value.items()}
    return [_plain(own) for own in value] if isinstance(value, list) else value
