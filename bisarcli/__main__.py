"""``python -m bisarcli`` is ``bisar``."""

from bisarcli.cli.main import run

run()
