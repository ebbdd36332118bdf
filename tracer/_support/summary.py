"""How a result shows itself at a prompt and in a notebook."""

from dataclasses import MISSING
from html import escape
from typing import Any

Rows = list[tuple[str, str]]


class Summarised:
    """Gives a short `repr` and an HTML table. A dataclass that uses it needs `repr=False`."""

    rows_in_repr = 4

    def _summary(self) -> tuple[str, Rows]:
        """What this is of, and its labelled values, the most telling first."""
        raise NotImplementedError

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle lacks the newer fields, and holds plain dictionaries where there are records now."""
        for own in getattr(type(self), "__dataclass_fields__", {}).values():
            if own.name not in state and own.default_factory is not MISSING:
                vars(self)[own.name] = own.default_factory()
        vars(self).update(state)
        if finish := getattr(type(self), "__post_init__", None):
            finish(self)

    def __repr__(self) -> str:
        subject, rows = self._summary()
        head = f"{type(self).__name__} {subject}".strip()
        values = ", ".join(f"{label} {text}" for label, text in rows[: self.rows_in_repr])
        return f"<{head}: {values}>" if values else f"<{head}>"

    def _repr_html_(self) -> str:
        subject, rows = self._summary()
        cells = "".join(f"<tr><th>{escape(label)}</th><td>{escape(text)}</td></tr>" for label, text in rows)
        caption = escape(f"{type(self).__name__} {subject}".strip())
        return f"<table><caption>{caption}</caption>{cells}</table>"
