"""Showing that a threshold is needed, by running a test again without it."""

import functools
import sys

import pytest

from bisarcli.errors import BisarError


def needs(package, **disabled):
    """Run a test as it stands, and require that it fails with each threshold of ``package`` at its disabling value."""

    def decorate(test):
        @functools.wraps(test)
        def run(*arguments, **keywords):
            test(*arguments, **keywords)
            for name, value in disabled.items():
                modules = [one for path, one in sys.modules.items() if path.startswith(package) and name in vars(one)]
                assert modules, f"{package} has no {name}"
                with pytest.MonkeyPatch.context() as patch:
                    for module in modules:
                        patch.setattr(module, name, value)
                    try:
                        test(*arguments, **keywords)
                    except (AssertionError, BisarError, pytest.fail.Exception):
                        continue
                pytest.fail(f"the test also passes with {name} = {value}")

        run.needed = tuple(disabled)
        return run

    return decorate
