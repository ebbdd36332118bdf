"""Read a half-typed line, and answer in each shell's own spelling."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from tracer.cli.catalogue import Entry
from tracer.cli.completion.offers import offers_for

SPECIAL = re.compile(r"[^\w./:=+%-]")  # needs quoting in some shell
POWERSHELL_QUOTES = re.compile("['‘’‚‛]")


class Typed(NamedTuple):
    words: list[str]  # the last is the one at the cursor, and may be empty
    open_quote: str


def split_line(line: str, escape: str = "\\") -> Typed:
    words, quote = [""], ""
    in_word = is_escaped = False
    for sign in line:
        if sign.isspace() and not (quote or is_escaped):
            if in_word:
                words.append("")
            in_word = False
            continue
        in_word = True
        if is_escaped:
            words[-1] += sign
            is_escaped = False
        elif sign == escape and quote != "'":
            is_escaped = True
        elif sign == quote:
            quote = ""
        elif sign in "'\"" and not quote:
            quote = sign
        else:
            words[-1] += sign
    return Typed(words, quote)


def _for_bash(text: str, typed: Typed, replaced: str) -> str:
    """Bash replaces only what follows the last =, : or open quote, and quotes nothing by itself."""
    tail = split_line(typed.open_quote + replaced).words[-1]
    text = text[len(typed.words[-1]) - len(tail) :]
    if typed.open_quote == "'":
        return text.replace("'", "'\\''")
    if typed.open_quote:
        return re.sub(r'["$`\\]', r"\\\g<0>", text).replace("!", '"\\!"')
    return SPECIAL.sub(r"\\\g<0>", text)


def _for_powershell(text: str) -> str:
    return "'" + POWERSHELL_QUOTES.sub(r"\g<0>\g<0>", text) + "'" if SPECIAL.search(text) else text


def answer(root: Entry, variables: Mapping[str, str]) -> list[str]:
    """The lines that scripts.py describes."""
    shell = variables["TRACER_COMPLETE"]
    typed = split_line(variables.get("TRACER_LINE", ""), "`" if shell == "powershell" else "\\")
    if len(typed.words) == 1:
        return ["words"]
    offers = offers_for(root, typed.words[1:-1], typed.words[-1])
    lines = ["files" if offers.files else "words"]
    for word, about in offers.words.items():
        whole = offers.prefix + word
        if shell == "bash":
            lines.append(_for_bash(whole, typed, variables.get("TRACER_WORD", "")))
        elif shell == "zsh":
            lines.append(re.sub(r"[:\\]", r"\\\g<0>", word) + (f":{about}" if about else ""))
        else:
            lines.append(f"{_for_powershell(whole) if shell == 'powershell' else whole}\t{about}")
    return lines
