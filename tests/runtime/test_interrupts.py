"""Signals that are held back while a library must not be interrupted."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from bisarcli.runtime import interrupts


@pytest.fixture(autouse=True)
def _ctrl_c_raises():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_a_signal_waits_for_the_end_of_the_block():
    done = []
    with pytest.raises(KeyboardInterrupt), interrupts.held_back():
        signal.raise_signal(signal.SIGINT)
        done.append("the rest")
    assert done == ["the rest"]


def test_a_held_signal_gets_through_before_the_next_item():
    used = []
    with pytest.raises(KeyboardInterrupt), interrupts.held_back() as held:
        for item in held.interruptible(range(3)):
            signal.raise_signal(signal.SIGINT)
            used.append(item)
    assert used == [0]


def test_a_signal_stops_the_wait_for_an_item_and_a_second_one_spares_the_clean_up():
    done = []

    def slow_items():
        signal.raise_signal(signal.SIGINT)
        yield "an item"

    with pytest.raises(KeyboardInterrupt), interrupts.held_back() as held:
        try:
            done.extend(held.interruptible(slow_items()))
        finally:
            signal.raise_signal(signal.SIGINT)
            done.append("the clean-up")
    assert done == ["the clean-up"]


def test_other_threads_may_hold_signals_too():
    def work():
        with interrupts.held_back() as held:
            return list(held.interruptible(range(3)))

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(work).result() == [0, 1, 2]
