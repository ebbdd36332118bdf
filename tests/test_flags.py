"""Every flag that the source can raise has its sentence."""

import ast
import re
from pathlib import Path

import pytest

import tracer
from tracer.flags import SENTENCES, Flag, at_bound, explain, undetermined
from tracer.quantities import DIODE_PARAMETERS


def is_called_flags(node):
    """As `flags`, `curve.flags` and `details["flags"]` are."""
    return bool(re.search(r"\bflags('\])?$", ast.unparse(node)))


def places_that_raise_flags(node):
    if isinstance(node, ast.Call):
        yield from (keyword.value for keyword in node.keywords if keyword.arg == "flags")
        method = node.func
        if isinstance(method, ast.Attribute):
            adds_to_flags = method.attr in ("append", "add", "extend") and is_called_flags(method.value)
            if method.attr == "flag" or adds_to_flags:
                yield from node.args[:1]
    elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        if any(map(is_called_flags, targets)):
            yield node.value
    elif isinstance(node, ast.Dict):
        yield from (value for key, value in zip(node.keys, node.values) if getattr(key, "value", None) == "flags")


def spelled_out(node):
    """The flags that an expression gives as text, each as a pattern."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield re.escape(node.value)
    elif isinstance(node, ast.JoinedStr):
        yield "".join(re.escape(part.value) if isinstance(part, ast.Constant) else r"\w+" for part in node.values)
    elif isinstance(node, ast.List | ast.Tuple | ast.Set):
        for element in node.elts:
            yield from spelled_out(element)
    elif isinstance(node, ast.BinOp):
        yield from (*spelled_out(node.left), *spelled_out(node.right))
    elif isinstance(node, ast.IfExp):
        yield from (*spelled_out(node.body), *spelled_out(node.orelse))


def flags_without_a_sentence(source):
    nodes = list(ast.walk(ast.parse(source)))
    patterns = [text for node in nodes for place in places_that_raise_flags(node) for text in spelled_out(place)]
    members = [node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "Flag"]
    unexplained = [text for text in patterns if not any(re.fullmatch(text, flag) for flag in SENTENCES)]
    return unexplained + [name for name in members if name.isupper() and name not in Flag.__members__]


def test_the_source_raises_no_flag_without_a_sentence():
    sources = {path: path.read_text(encoding="utf-8") for path in Path(tracer.__file__).parent.rglob("*.py")}
    found = {path.name: flags_without_a_sentence(text) for path, text in sources.items() if "flag" in text.lower()}
    assert found and {name: flags for name, flags in found.items() if flags} == {}


@pytest.mark.parametrize(
    "line",
    [
        "table.flag('soiled', dirty)",
        "table.flag(f'{name}_soiled', dirty)",
        "table.flag(Flag.SOILED, dirty)",
        "flags.append('soiled')",
        "flags = ['soiled'] if dirty else []",
        "details['flags'] += ['soiled']",
        "replace(curve, flags=(*curve.flags, 'soiled'))",
        "known = {'flags': ['soiled']}",
    ],
)
def test_each_way_to_raise_a_flag_is_seen(line):
    assert len(flags_without_a_sentence(line)) == 1


def test_each_flag_is_explained_by_a_sentence():
    of_fits = [named(parameter) for named in (at_bound, undetermined) for parameter in DIODE_PARAMETERS]
    assert [flag for flag in (*Flag, *of_fits) if not re.fullmatch(r"\S+( \S+)+\.", explain(flag))] == []
    assert explain("from_a_later_version") == "from_a_later_version"
