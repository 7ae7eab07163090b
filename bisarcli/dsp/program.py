"""A list of steps with their operands, the memory that they name, and the one kernel that takes them.

Every operand is held as a float64, in which counts and addresses are exact.
"""

import array
import inspect
import threading
from collections.abc import Callable
from itertools import accumulate
from typing import Any

from bisarcli.dsp import bundle_steps, table_steps
from bisarcli.dsp.butterflies import transform
from bisarcli.dsp.emitted import SAMPLE, Code
from bisarcli.dsp.simd import WIDE
from bisarcli.dsp.values import DOUBLE, INTEGER, Value
from bisarcli.dsp.written import written
from bisarcli.runtime import buffers, crew
from bisarcli.runtime.arrays import Array

Step = Callable[..., None]
_STEPS: tuple[Step, ...] = (
    *(table_steps.select, table_steps.locate, table_steps.copy_terms, table_steps.evaluate_terms),
    *(bundle_steps.read, bundle_steps.write, bundle_steps.fill, bundle_steps.gather, transform),
    *(bundle_steps.multiply, bundle_steps.add, bundle_steps.amplify, bundle_steps.weigh, bundle_steps.weigh_complex),
    *(bundle_steps.rotate, bundle_steps.scale, bundle_steps.look_up, bundle_steps.interpolate),
)
_NUMBERS = {step: number for number, step in enumerate(_STEPS)}


class Memory:
    """An operand that stands for an address: of an array, which it keeps alive, or of scratch that the run provides."""

    __slots__ = ("address", "array", "size")

    def __init__(self, array: Array | None = None, size: int = 0) -> None:
        self.array, self.size = array, size
        self.address = 0.0 if array is None else float(array.ctypes.data)

    def __float__(self) -> float:
        return self.address


class Program:
    def __init__(self) -> None:
        self._once: list[Any] = []
        self._each: list[Any] = []
        self._scratch: list[Memory] = []
        self._placing = threading.Lock()

    def scratch(self, size: int) -> Memory:
        """Its size, in bytes, may still grow until the run."""
        self._scratch.append(memory := Memory(None, size))
        return memory

    def once(self, step: Step, *operands: Any) -> None:
        """Before the first bundle."""
        self._once += (_NUMBERS[step], *operands)

    def each(self, step: Step, *operands: Any) -> None:
        """For every bundle."""
        self._each += (_NUMBERS[step], *operands)

    def extend(self, other: "Program") -> None:
        self._once += other._once
        self._each += other._each
        self._scratch += other._scratch

    def run(self, lines: int) -> None:
        """Threads that have nothing else to do take some of the bundles."""
        taken = array.array("q", [0])
        crew.shared(lambda: self._take_bundles(lines, taken.buffer_info()[0]), -(-lines // WIDE))

    def _take_bundles(self, lines: int, taken: int) -> None:
        sizes = [memory.size + -memory.size % SAMPLE for memory in self._scratch]
        whole = Memory(buffers.borrow(sum(sizes)))
        with self._placing:  # each thread has scratch of its own
            for memory, address in zip(self._scratch, accumulate(sizes, initial=whole.address), strict=False):
                memory.address = address
            cells = array.array("d", self._once + self._each)
        _take_steps(cells.buffer_info()[0], len(self._once), len(cells), lines, taken)


@written
def _take_steps(code: Code, cells: Value, once: Value, count: Value, lines: Value, taken: Value) -> None:
    """The first ``once`` of the cells, and then the rest for one bundle after another.

    ``taken`` is the address of the number of lines that any thread has begun.
    """
    next_line = code.variable(code.constant(-1))
    with code.repeat(lambda: next_line.get() < lines):
        line = next_line.get()
        place, stop = code.variable(once.where(line >= 0, 0)), count.where(line >= 0, once)

        def next_cell() -> Any:
            cell = code.load(cells + place.get() * 8, DOUBLE)
            place.add(1)
            return cell

        def operand(kind: Any) -> Any:
            if kind is bundle_steps.ByLine:
                return operand(Value) + operand(Value) * line
            return next_cell() if kind is table_steps.Real else next_cell().to(INTEGER)

        with code.repeat(lambda: place.get() < stop):
            for case in code.cases(operand(Value), range(len(_STEPS))):
                _, *parameters = inspect.signature(_STEPS[case]).parameters.values()
                _STEPS[case](code, *(operand(parameter.annotation) for parameter in parameters))
        next_line.set(code.claim(taken, WIDE))
