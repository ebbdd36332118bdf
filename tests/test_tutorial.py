"""The tutorial and the notebook run, and show what tracer prints today."""

import json
import re
import runpy
from decimal import Decimal
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?)")
OF_THIS_RUN = re.compile(r"(?<=last heartbeat ).*|\d{8}(?:-\w{4}){3}")  # the time, and a report's number
# Other versions of NumPy and SciPy may move the last digit of a decimal number.
LAST_DIGIT_PLAY = 3
LARGEST_PICTURE = 80_000  # bytes


def settled(fresh, shown):
    """The fresh text, with the shown digits wherever only the last one moved."""
    shown_numbers = iter(NUMBER.findall(shown))

    def choose(found):
        new, old = Decimal(found[0]), Decimal(next(shown_numbers, found[0]))
        place = max(new.as_tuple().exponent, old.as_tuple().exponent)
        return str(old) if place < 0 and abs(new - old).scaleb(-place) <= LAST_DIGIT_PLAY else found[0]

    return NUMBER.sub(choose, fresh)


def assert_current(fresh, shown, script):
    # A digit more or less moves a table's columns and rules.
    fresh, shown = (" ".join(OF_THIS_RUN.sub("", text).replace("─", "").split()) for text in (fresh, shown))
    assert settled(fresh, shown) == shown, f"Run `python docs/{script}`, and check the text around what changed."


@pytest.mark.parametrize("stale", ["pass: 52.9 W, 23 curves", "fail: 52.3 W, 23 curves", "pass: 52.3 W, 24 curves"])
def test_only_a_last_decimal_may_differ(stale):
    assert_current("pass: 52.3 W, 23 curves", "pass: 52.4 W,  23 curves", "")
    with pytest.raises(AssertionError):
        assert_current("pass: 52.3 W, 23 curves", stale, "")


@pytest.mark.long
def test_the_tutorial(cli, direct_lines):
    script = runpy.run_path(str(DOCS / "make_tutorial.py"))
    shown = script["PAGE"].read_text(encoding="utf-8")
    fresh = script["follow"](shown, lambda *arguments: cli(*arguments).out)
    outputs = ([step["output"] for step in script["STEP"].finditer(page) if step["output"]] for page in (fresh, shown))
    compared = list(zip(*outputs, strict=True))
    assert len(compared) == shown.count("```text\n")
    for new, old in compared:
        assert_current(new, old, "make_tutorial.py")
    assert Path("report.pdf").read_bytes().startswith(b"%PDF")


def printed(notebook):
    """The text of each output; of a picture, only that there is one."""
    for cell in notebook["cells"]:
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            yield "a picture" if "image/png" in data else "".join(output.get("text") or data["text/plain"])


@pytest.mark.long
def test_the_notebook(direct_lines):
    stored = (DOCS / "notebook.ipynb").read_text(encoding="utf-8")
    fresh = runpy.run_path(str(DOCS / "make_notebook.py"))["executed"](stored)
    assert_current("\n".join(printed(fresh)), "\n".join(printed(json.loads(stored))), "make_notebook.py")
    assert Path.cwd().name not in json.dumps(fresh)


def test_pictures_are_small_and_used():
    used = set(re.findall(r"\]\(pictures/(.+?)\)", (DOCS / "tutorial.md").read_text(encoding="utf-8")))
    sizes = {path.name: path.stat().st_size for path in (DOCS / "pictures").iterdir()}
    assert set(sizes) == used
    assert max(sizes.values()) <= LARGEST_PICTURE
