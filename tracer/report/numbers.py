"""Reports' numbers: the day of issue, ten random characters and two that check the rest.

No counter is shared, so a number is unique across processes, computers and databases, and needs nothing written.
"""

import re
import secrets
from datetime import date

from tracer.errors import InputError

ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # Crockford's, without the letters that look like digits
LOOK_ALIKES = str.maketrans("OIL", "011")
RANDOM_CHARACTERS = 10
CHECK_CHARACTERS = 2
# The largest prime that two characters hold. It shows any one wrong character, and any two neighbours swapped.
MODULUS = 1021
FORM = re.compile(rf"([0-9]{{8}})([{ALPHABET}]{{4}})([{ALPHABET}]{{4}})([{ALPHABET}]{{4}})")


def _check(characters: str) -> str:
    remainder = 0
    for character in characters + "0" * CHECK_CHARACTERS:
        remainder = (remainder * len(ALPHABET) + ALPHABET.index(character)) % MODULUS
    return "".join(ALPHABET[digit] for digit in divmod(-remainder % MODULUS, len(ALPHABET)))


def checked_number(typed: str) -> str:
    """The number as it is printed. Case, spaces and dashes do not matter."""
    characters = re.sub(r"[\W_]", "", typed).upper().translate(LOOK_ALIKES)
    parts = FORM.fullmatch(characters)
    if not parts:
        raise InputError(
            f'"{typed}" is no report number, which is a date and three groups of four, as in 20260621-XXXX-XXXX-XXXX. '
            "Copy it from the foot of the report."
        )
    if _check(characters[:-CHECK_CHARACTERS]) != characters[-CHECK_CHARACTERS:]:
        raise InputError(f'The report number "{typed}" is mistyped. Copy it again from the foot of the report.')
    return "-".join(parts.groups())


def new_number(day: date) -> str:
    characters = f"{day:%Y%m%d}" + "".join(secrets.choice(ALPHABET) for _ in range(RANDOM_CHARACTERS))
    return checked_number(characters + _check(characters))
