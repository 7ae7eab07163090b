"""One statement does one thing. These are the two habits that ruff has no rule against."""

import ast

import pytest
from support.paths import ROOT


def names(node):
    return {ast.unparse(part) for part in ast.walk(node) if isinstance(part, ast.Name | ast.Attribute)}


def is_packed(node):
    """``a, b = x, y``, unless a value needs what an earlier target held, as in a swap."""
    if not (isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)):
        return False
    if not isinstance(targets := node.targets[0], ast.Tuple):
        return False
    later = node.value.elts
    return not any(
        ast.unparse(target) in names(value) for at, target in enumerate(targets.elts) for value in later[at + 1 :]
    )


def hides_a_walrus(node):
    """A name may be bound in a condition, but not within an argument, an index or another assignment."""
    if not isinstance(node, ast.Call | ast.Subscript | ast.Attribute | ast.Assign | ast.AugAssign | ast.Return):
        return False
    parts = list(ast.walk(node))
    filters = [test for part in parts if isinstance(part, ast.comprehension) for test in part.ifs]
    allowed = {part for test in filters for part in ast.walk(test)}
    return any(isinstance(part, ast.NamedExpr) and part not in allowed for part in parts)


def faults(text):
    return sorted({node.lineno for node in ast.walk(ast.parse(text)) if is_packed(node) or hides_a_walrus(node)})


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("a, b = 1, 2", False),
        ("f(x := 1)", False),
        ("y = (x := 1) + 1", False),
        ("a, b = b, a", True),
        ("a, b = f()", True),
        ("if x := f(): pass", True),
        ("y = [z for x in w if (z := f(x))]", True),
    ],
)
def test_the_rule(text, plain):
    assert (not faults(text)) == plain


@pytest.mark.parametrize("folder", ["bisarcli", "scripts"])
def test_the_source_has_plain_statements(folder):
    files = sorted((ROOT / folder).rglob("*.py"))
    assert [f"{file.relative_to(ROOT)}:{line}" for file in files for line in faults(file.read_text())] == []
