"""What the block map's threads share: the parts of a block, and buffers."""

import threading
import time

import numpy as np
import pytest
from support.scenarios import compressed, loaded, scenario

import bisarcli
from bisarcli.kernels.chains.chain import Chain
from bisarcli.runtime import blas, buffers, crew
from bisarcli.runtime.blocks import map_blocks
from bisarcli.runtime.resources import Allowance, limited


def on_threads(count, work, blocks):
    with limited(Allowance(threads=count)):
        return list(map_blocks(work, blocks))


@pytest.mark.parametrize(("threads", "parts", "sharing"), [(1, 9, 1), (4, 9, 4), (4, 3, 3)])
def test_idle_threads_help_with_the_only_block(threads, parts, sharing):
    meeting = threading.Barrier(sharing, timeout=30)
    helpers = set()

    def task():
        helpers.add(threading.get_ident())
        meeting.wait()

    on_threads(threads, lambda _: crew.shared(task, parts), [0])
    assert len(helpers) == sharing


@pytest.mark.parametrize("threads", [1, 3])
def test_the_parts_of_a_block_are_each_done_once_by_whichever_thread_is_idle(threads):
    meeting = threading.Barrier(threads, timeout=30)
    done = []
    on_threads(threads, lambda _: crew.share_out(lambda part: (meeting.wait(), done.append(part)), range(9)), [0])
    assert sorted(done) == list(range(9))


def test_a_helpers_error_reaches_the_caller():
    meeting = threading.Barrier(2, timeout=30)

    def work(_):
        owner = threading.get_ident()

        def task():
            meeting.wait()
            if threading.get_ident() != owner:
                raise MemoryError

        crew.shared(task, 2)

    with pytest.raises(MemoryError):
        on_threads(2, work, [0])


def test_an_error_reaches_the_caller_only_once_every_helper_has_stopped():
    meeting = threading.Barrier(3, timeout=30)
    finished = []

    def work(_):
        owner = threading.get_ident()
        helpers = []

        def task():
            if threading.get_ident() != owner:
                helpers.append(threading.get_ident())
            meeting.wait()
            if threading.get_ident() == helpers[0]:
                raise MemoryError
            if threading.get_ident() != owner:
                time.sleep(0.05)
                finished.append(True)

        with pytest.raises(MemoryError):
            crew.shared(task, 3)
        return list(finished)

    assert on_threads(3, work, [0]) == [[True]]


def test_a_chain_that_many_threads_share_transforms_each_line_once():
    samples = np.random.default_rng(0).standard_normal((1003, 1440)).astype(np.float32).view(np.complex64)

    def in_place(_):
        own = samples.copy()
        return Chain.read(own).fft().write(own)

    for shared in on_threads(8, in_place, range(3)):
        np.testing.assert_array_equal(shared, in_place(None))


@pytest.mark.parametrize(
    ("method", "grid"),
    [("exact", "-64:63:0.5,-50:50:0.5"), ("fast", "-64:63:0.5,-50:50:0.5"), ("fast", "-64:63:0.25,-100:100:0.125")],
)
def test_threads_that_share_a_block_of_pixels_change_none_of_them(method, grid):
    echoes = loaded(compressed(scenario(radar={"prf_hz": 1000})))
    alone, shared = (bisarcli.backproject(echoes, grid=grid, method=method, threads=n).data[...] for n in (1, 24))
    np.testing.assert_array_equal(shared, alone)


def test_a_buffer_is_lent_again_only_once_every_view_of_it_has_gone():
    def work(_):
        view = buffers.borrow_samples(500, 100).T[3:]
        address = view.ctypes.data - 3 * 8
        meanwhile = buffers.borrow_samples(500, 100)
        del view
        return address, meanwhile.ctypes.data, buffers.borrow_samples(400, 100).ctypes.data

    ((first, meanwhile, afterwards),) = on_threads(1, work, [0])
    assert first == afterwards != meanwhile and first % 64 == 0


def test_a_small_array_leaves_a_large_buffer_for_the_next_large_one():
    def work(_):
        first = buffers.borrow(8_000_000).ctypes.data
        small = buffers.borrow(300_000)
        return first, small.ctypes.data, buffers.borrow(8_000_000).ctypes.data

    ((first, small, again),) = on_threads(1, work, [0])
    assert first == again != small


def test_blas_has_one_thread_until_the_last_stage_ends(monkeypatch):
    def threads():
        return {library["num_threads"] for library in blas._libraries().info()}

    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    first = blas.on_one_thread()
    second = blas.on_one_thread()
    with blas._libraries().limit(limits=2):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
