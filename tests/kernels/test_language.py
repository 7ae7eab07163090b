"""What the lane language cannot do must raise an error as the kernel is written."""

import math

import numpy as np
import pytest
from llvmlite import ir

from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import DOUBLE, Complex
from bisarcli.kernels.language.written import written


@pytest.fixture
def code():
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "kernel")
    return Code(ir.IRBuilder(function.append_basic_block()))


@pytest.fixture
def x(code):
    """A row of float64, whose length is not known until the code runs."""
    return Table(code, code.constant(0), (code.constant(6),), (8,), DOUBLE)


NOT_KNOWN_YET = {
    "if": (lambda x: 1 if x[0] > 0 else 2, "no truth"),
    "not": (lambda x: not x[0], "no truth"),
    "and": (lambda x: (x[0] > 0) and (x[1] > 0), "no truth"),
    "chained comparison": (lambda x: 0 < x[0] < 1, "no truth"),
    "max": (lambda x: max(x[0], x[1]), "no truth"),
    "numpy's maximum": (lambda x: np.maximum(x[0:2], 0), "no truth"),
    "truth of a table": (bool, "no truth"),
    "truth of a variable": (lambda x: bool(x.code.variable(x[0])), "no truth"),
    "==": (lambda x: x[0] == 0, "Value.compared"),
    "!=": (lambda x: x[0] != x[1], "Value.compared"),
    "== of a slice": (lambda x: x[0:2] == 0, "Value.compared"),
    "== of a length": (lambda x: x.shape[0] == 0, "Value.compared"),
    "== of a table": (lambda x: x == 0, "Value.compared"),
    "== of complex numbers": (lambda x: Complex(x[0], x[1]) == 0, "Value.compared"),
    "in": (lambda x: x[0] in (1, 2), "Value.compared"),
    "for over a table": (list, "cannot iterate"),
    "for over lanes": (lambda x: list(x.lanes[0]), "cannot iterate"),
    "range": (lambda x: range(x.shape[0]), "no Python number"),
    "float": (lambda x: float(x[0]), "no Python number"),
    "math": (lambda x: math.sin(x[0]), "no Python number"),
    "index of a list": (lambda x: [1, 2][x.shape[0]], "no Python number"),
    "/ of integers": (lambda x: x.shape[0] / 2, "does not take i64"),
    "// of reals": (lambda x: x[0] // 2, "does not take double"),
    "sqrt of an integer": (lambda x: np.sqrt(x.shape[0]), "does not take i64"),
    "an integer times a fraction": (lambda x: x.shape[0] * 0.5, "truncated"),
    "a fractional power": (lambda x: x[0] ** 0.5, "whole number"),
    "a power of zero": (lambda x: x[0] ** 0, "whole number"),
    "a branch on a number": (lambda x: x.code.when(x[0]).__enter__(), "one condition"),
    "a branch on a Python bool": (lambda x: x.code.when(True).__enter__(), "one condition"),
    "a branch on lanes": (lambda x: x.code.choose(x.lanes[0] > 0, list, list), "one condition"),
}

BAD_INDICES = {
    "from the end": (lambda x: x[-1], "from a table's end"),
    "a store from the end": (lambda x: x.__setitem__(-1, 0), "from a table's end"),
    "a part from the end": (lambda x: x.reshaped(2, 3).part(-1), "from a table's end"),
    "a slice from the end": (lambda x: x[-2:0], "from a table's end"),
    "a slice to the end": (lambda x: x[0:-1], "from a table's end"),
    "outside a known shape": (lambda x: x.reshaped(2, 3)[0, 3], "outside an axis of length 3"),
    "a slice outside a known shape": (lambda x: x.reshaped(2, 3)[0:3, 0], "outside an axis of length 2"),
    "too many": (lambda x: x[0, 0], "1 axes was given 2"),
    "too many for a part": (lambda x: x.part(0, 0), "1 axes was given 2"),
    "too few": (lambda x: x.reshaped(2, 3)[0], "2 axes was given 1"),
    "an open slice": (lambda x: x[1:], "both its bounds"),
    "a slice with a step": (lambda x: x[0:4:2], "no step"),
    "a slice to a value": (lambda x: x[0 : x.shape[0]], "both its bounds"),
    "a fraction": (lambda x: x[0.5], "one whole number"),
    "a real value": (lambda x: x[x[0]], "one whole number"),
    "a condition": (lambda x: x[x[0] > 0], "one whole number"),
    "lanes": (lambda x: x[x.shape[0].spread()], "one whole number"),
    "a lane that is not there": (lambda x: x.lanes[0].lane(-1), "no lane -1"),
}


@pytest.mark.parametrize(("write", "message"), NOT_KNOWN_YET.values(), ids=NOT_KNOWN_YET)
def test_what_python_cannot_know_yet_is_refused(x, write, message):
    with pytest.raises(TypeError, match=message):
        write(x)


@pytest.mark.parametrize(("write", "message"), BAD_INDICES.values(), ids=BAD_INDICES)
def test_an_index_that_is_known_to_be_wrong_is_refused(x, write, message):
    with pytest.raises(IndexError, match=message):
        write(x)


def test_a_loop_that_counts_down_is_refused(code):
    with pytest.raises(ValueError, match="only upwards"), code.loop(0, 5, -1):
        pass


@written
def python_branch(code, x):
    if x[0] == 0:
        x[1] = 1


@written
def compiled_branch(code, x):
    with code.when(x[0].compared("==", 0)):
        x[x.shape[0] - 1] = 1


def test_the_refusal_reaches_the_kernels_caller_and_its_advice_works():
    with pytest.raises(TypeError, match=r"Value\.compared"):
        python_branch(np.zeros(3))
    with pytest.raises(TypeError, match="C-ordered"):
        compiled_branch(np.zeros(6)[::2])
    rows = np.array([[0.0, 5, 5], [2, 5, 5]])
    for row in rows:
        compiled_branch(row)
    np.testing.assert_array_equal(rows, [[0, 5, 1], [2, 5, 5]])
