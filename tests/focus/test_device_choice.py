"""What --device does where there is no OpenCL at all. check_device.py has the rest."""

import sys

import pytest
from support.scenarios import focused, scenario

import bisarcli
from bisarcli.kernels import opencl
from bisarcli.runtime.devices import opencl_number


def test_the_names_of_devices():
    assert [opencl_number(name) for name in ("cpu", "opencl", "opencl:0", "OpenCL:12")] == [None, 0, 0, 12]


@pytest.mark.parametrize("name", ["gpu", "cuda", "opencl:", "opencl:-1", "opencl:1.0", "cpu:0"])
def test_any_other_name_is_refused_before_the_input_is_read(bisar, name):
    assert "Use cpu, opencl" in bisar("backproject -o image.h5 --device", name, status=2).err


def test_a_device_has_no_fast_method():
    with pytest.raises(bisarcli.BisarError, match="only the exact method"):
        focused(scenario(), device="opencl", method="fast")


def test_without_pyopencl_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyopencl", None)
    monkeypatch.setattr(opencl, "_opened", opencl._opened.__wrapped__)
    with pytest.raises(bisarcli.BisarError, match=r"bisar\[gpu\]"):
        focused(scenario(), device="opencl")
