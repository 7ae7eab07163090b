"""The lanes' width, for the modules that have yet to take it from `kernels.lanes`."""

from bisarcli.kernels.lanes import WIDE

__all__ = ["WIDE"]
