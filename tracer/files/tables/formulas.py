"""Keep a spreadsheet from taking text for a formula."""

import re


def inert(text: str) -> str:
    """A spreadsheet takes a leading apostrophe to mean text."""
    return f"'{text}" if re.match(r"'*[=+\-@\t\r]", text) else text


def unescaped(text: str) -> str:
    """The reverse of `inert`."""
    return text[1:] if text.startswith("'") and re.match(r"'+[=+\-@\t\r]", text) else text
