"""A quick start for the command line.

Imports make a few hundred thousand objects and no garbage, and the collector would search them again and again. So it
is paused until the command opens its first input, and afterwards leaves those objects alone.
"""

import gc
import os
import sys
import threading
from importlib import util

_starting = threading.Event()


def begin() -> None:
    """Pause the garbage collector and set the libraries' options. Call it before the heavy imports."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the block map has the threads
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # the search for them reads every package's metadata
    _starting.set()
    gc.disable()


def import_numpy() -> None:
    """Import numpy, with ``numpy.f2py`` and ``numpy.testing`` put off until they are used.

    scipy asks numpy for every one of its names, which would import both. Outside `begin` and `end` this does nothing.
    """
    if not _starting.is_set():
        return
    import numpy

    for name in ("f2py", "testing"):
        full_name = f"numpy.{name}"
        if full_name in sys.modules:
            continue
        spec = util.find_spec(full_name)
        if spec and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            module = util.module_from_spec(spec)
            sys.modules[full_name] = module
            spec.loader.exec_module(module)
            setattr(numpy, name, module)


def end() -> None:
    """Resume the garbage collector as the work begins. Without `begin`, as under the Python API, this does nothing."""
    if _starting.is_set():
        _starting.clear()
        gc.freeze()
        gc.enable()
