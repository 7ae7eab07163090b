"""A list of steps with their operands, the memory that they name, and the one kernel that takes them.

Every operand is held as a float64, in which counts and addresses are exact.
"""

import array
import inspect
import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from bisarcli.kernels.chains import bundle_steps, table_steps
from bisarcli.kernels.chains.butterflies import transform
from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import SAMPLE, Code
from bisarcli.kernels.language.values import DOUBLE, INTEGER, Value
from bisarcli.kernels.language.written import written
from bisarcli.runtime import buffers, crew
from bisarcli.runtime.arrays import Array

Step = Callable[..., None]
_STEPS: tuple[Step, ...] = (
    table_steps.select,
    table_steps.locate,
    table_steps.copy_terms,
    table_steps.evaluate_terms,
    transform,
    bundle_steps.read,
    bundle_steps.write,
    bundle_steps.fill,
    bundle_steps.gather,
    bundle_steps.multiply,
    bundle_steps.add,
    bundle_steps.amplify,
    bundle_steps.weigh,
    bundle_steps.weigh_complex,
    bundle_steps.rotate,
    bundle_steps.scale,
    bundle_steps.look_up,
    bundle_steps.interpolate,
)
_NUMBERS = {step: number for number, step in enumerate(_STEPS)}


class Memory:
    """An operand that stands for an address: of an array, which it keeps alive, or of scratch that the run provides."""

    __slots__ = ("address", "array", "size")

    def __init__(self, array: Array | None = None, size: int = 0) -> None:
        self.array = array
        self.size = size
        self.address = 0.0 if array is None else float(array.ctypes.data)

    def __float__(self) -> float:
        return self.address


class Program:
    """The steps of one chain over ``lines`` lines, with their operands, as the kernel will read them."""

    def __init__(self, lines: int) -> None:
        self.lines = lines
        self._once: list[Any] = []
        self._each: list[Any] = []
        self._scratch: list[Memory] = []
        self._placing = threading.Lock()

    def scratch(self, size: int) -> Memory:
        """Return new working memory of ``size`` bytes. Its size may still be raised until the program runs."""
        memory = Memory(None, size)
        self._scratch.append(memory)
        return memory

    def once(self, step: Step, *operands: Any) -> None:
        """Add a step that each thread takes once, before its first bundle of sixteen lines."""
        self._once += (_NUMBERS[step], *operands)

    def each(self, step: Step, *operands: Any) -> None:
        """Add a step that is taken for every bundle of sixteen lines."""
        self._each += (_NUMBERS[step], *operands)

    def extend(self, other: "Program") -> None:
        """Add the steps and the working memory of another program after this one's."""
        self._once += other._once
        self._each += other._each
        self._scratch += other._scratch

    def run(self) -> None:
        """Take the steps on all the lines. Idle threads take some of the bundles."""
        taken = array.array("q", [0])
        crew.shared(partial(self._take_bundles, taken), math.ceil(self.lines / WIDE))

    def _take_bundles(self, taken: "array.array[int]") -> None:
        """Take bundles until none is left, in working memory that is this thread's own."""
        scratch = Memory(buffers.borrow(sum(memory.size + SAMPLE for memory in self._scratch)))
        address = scratch.address
        with self._placing:
            for memory in self._scratch:
                memory.address = address
                address += memory.size + -memory.size % SAMPLE
            cells = array.array("d", [self.lines, len(self._once), len(self._each), *self._once, *self._each])
        _take_program(cells.buffer_info()[0], taken.buffer_info()[0])


@written
def _take_program(code: Code, cells: Value, taken: Value) -> None:
    """Run the program at the address ``cells``.

    It starts with the counts of its lines, of its cells that are taken once, and of those taken for each bundle.
    ``taken`` is the address of the number of lines that any thread has begun.
    """
    lines, once, each = (code.load(cells + 8 * field, DOUBLE).to(INTEGER) for field in range(3))
    once_start = cells + 8 * 3
    each_start = once_start + 8 * once
    each_stop = each_start + 8 * each
    line = code.variable(code.constant(-1))  # before any bundle come the steps that are taken once
    with code.repeat(lambda: line.get() < lines):
        begun = line.get() >= 0
        _take_steps(code, each_start.where(begun, once_start), each_stop.where(begun, each_start), line.get())
        line.set(code.claim(taken, WIDE))


def _take_steps(code: Code, start: Value, stop: Value, line: Value) -> None:
    """Take the steps between two addresses on the bundle that starts at ``line``.

    A step's number is followed by its operands, which are read as the annotations of its parameters say.
    """
    address = code.variable(start)

    def operand(kind: Any) -> Any:
        if kind is bundle_steps.ByLine:
            return operand(Value) + operand(Value) * line
        cell = code.load(address.get(), DOUBLE)
        address.add(8)
        return cell if kind is table_steps.Real else cell.to(INTEGER)

    with code.repeat(lambda: address.get() < stop):
        for case in code.cases(operand(Value), range(len(_STEPS))):
            _, *parameters = inspect.signature(_STEPS[case]).parameters.values()
            _STEPS[case](code, *(operand(parameter.annotation) for parameter in parameters))
