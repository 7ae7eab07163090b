"""The ``bisar`` command: finding subcommands, and turning failures into one message and an exit status."""

import difflib
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from types import FrameType

import click

from bisarcli import __version__
from bisarcli.cli.console import report_error, start_messages
from bisarcli.errors import BisarError
from bisarcli.product.stages import GROUPS, STAGES
from bisarcli.runtime import startup
from bisarcli.runtime.interrupts import STOPPING_SIGNALS

_stopped_by: list[int] = []  # the signals that have asked this process to stop


def _command(name: str) -> click.Command:
    module_name = "import_" if name == "import" else name
    command: click.Command = import_module(f"bisarcli.cli.{module_name}").command
    return command


class _Commands(click.Group):
    """The group of subcommands. Each one's module is imported only when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(STAGES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(cmd_name) if cmd_name in STAGES else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        meant = [] if args[0] in STAGES else difflib.get_close_matches(args[0].lower(), STAGES, n=1)
        if meant and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}. Did you mean {meant[0]}?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands under their headings, each with its whole first sentence, which click would cut short."""
        width = max(map(len, STAGES))
        for heading, names in GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), _command(name).get_short_help_str(200)) for name in names])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # click would take it for Ctrl-D, and leave without a word
            raise BisarError(f"an input ends too early ({error}). Check that it was copied whole.") from error
        except BrokenPipeError:  # click would leave with status 1, which stands for bad input
            ctx.exit(128 + signal.SIGPIPE)
        except click.UsageError as error:
            writes = error.ctx and any("-o" in parameter.opts for parameter in error.ctx.command.params)
            if writes and "extra argument" in error.message:
                raise click.UsageError(
                    f"{error.message}. Give one input, and the output after -o.", error.ctx
                ) from None
            raise


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="bisar")
@click.pass_context
def bisar(context: click.Context) -> None:
    """Turn bistatic SAR echoes into focused images.

    Each stage reads a file or standard input, and writes -o FILE or standard output. The commands are listed in the
    order of a pipeline, and `bisar COMMAND --help` describes one.

    \b
    Example:
      bisar example demo | bisar simulate | bisar rangecomp |
        bisar backproject | bisar measure
    """
    start_messages(context.invoked_subcommand)


def main(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        status = bisar.main(arguments, prog_name="bisar", standalone_mode=False)
        sys.stdout.flush()
        return status or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except Exception as error:
        if _stopped_by:  # the interrupt came inside a library, which raised another error in its place
            return 128 + _stopped_by[0]
        if os.environ.get("BISAR_DEBUG"):
            raise
        report_error(_explain(error))
        return 1


def _explain(error: Exception) -> str:
    if isinstance(error, BisarError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the job ran out of memory. Make it smaller, or give a lower --memory or --threads."
    if isinstance(error, OSError):
        return f"{error.filename or 'input or output'}: {error.strerror or error}. Check the path and the disk."
    return f"unexpected {type(error).__name__}: {error}. Run again with BISAR_DEBUG=1, and report the traceback."


def _stop(number: int, frame: FrameType | None) -> None:
    _stopped_by.append(number)
    if number == signal.SIGINT:
        raise KeyboardInterrupt
    raise SystemExit(128 + number)


def _stop_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised within a finaliser, so a signal that lands in one is sent anew."""
    if _stopped_by and isinstance(lost.exc_value, KeyboardInterrupt | SystemExit):
        threading.Timer(0.01, os.kill, (os.getpid(), _stopped_by[-1])).start()
    else:
        sys.__unraisablehook__(lost)


def run() -> None:
    """Run the command line as a process of its own, and end the process. This is the installed entry point."""
    startup.begin()
    sys.unraisablehook = _stop_again
    own_folder = os.environ.get("MPLCONFIGDIR")
    for number in STOPPING_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _stop)
    try:
        status = main()
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else 1
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    folder = os.environ.get("MPLCONFIGDIR", "")
    if folder != own_folder and "matplotlib-" in folder:
        shutil.rmtree(folder, ignore_errors=True)  # matplotlib's stand-in for a folder that it cannot write to
    # Outputs are closed by now. This spares a wait for blocks that an interrupt left running.
    os._exit(status)
