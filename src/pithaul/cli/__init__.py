"""The command line: arguments and messages only. A new command is one module, named in `COMMANDS`.

Commands import the library inside their bodies, so that `--help` is quick.
"""

import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Annotated

import typer

from pithaul.api.ctrl_c import watching
from pithaul.cli import (
    calibrate,
    check,
    compare,
    evaluate,
    example,
    export,
    init,
    plan,
    report,
    roads,
    sequence,
    sweep,
    verify,
)
from pithaul.cli.console import Exit, progress_shown, say, tell, tolerate_any_text
from pithaul.errors import InputError

COMMANDS = (
    example.example,
    init.init,
    check.check,
    plan.plan,
    verify.verify,
    report.report,
    sequence.sequence,
    compare.compare,
    sweep.sweep,
    roads.roads,
    evaluate.evaluate,
    export.export,
    calibrate.calibrate,
)

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in COMMANDS:
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"pithaul {version('pithaul')}")
        raise typer.Exit


@app.callback(no_args_is_help=True)
def pithaul(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan an open-pit mine: what to dig in each period, where to send it, and by which roads.

    A case is a TOML file and the tables that it names. A block model is enough to draft one:

    \b
      pithaul example hills files
      pithaul init files/model.csv --out mine
      pithaul plan mine/case.toml --out mine/plan --gap 0.01
      pithaul verify mine/case.toml mine/plan

    Results go to standard output, progress to standard error. Exit status: 0 done, 1 a rule is broken, 2 bad input,
    3 no plan exists, 4 no plan found in time, 130 stopped by Ctrl-C before a solve.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    with watching() as ctrl_c:
        try:
            status = _run(arguments)
        except (KeyboardInterrupt, Exception):
            if ctrl_c.guarding or not ctrl_c.pressed:
                raise
            status = Exit.INTERRUPTED  # compiled code turns an interrupt into errors of other kinds
        if ctrl_c.pressed and not ctrl_c.guarding and status != Exit.DONE:
            ctrl_c.guard_the_plan()  # so that another press does not break off the message
            tell("Stopped by Ctrl-C.")
            return Exit.INTERRUPTED
        return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        with progress_shown():
            app(args=arguments, prog_name="pithaul")
    except InputError as error:
        tell(str(error))
        return Exit.BAD_INPUT
    except SystemExit as stop:
        return int(stop.code or 0)
    return Exit.DONE


def main() -> None:
    tolerate_any_text()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would spin, on the cores that the search needs
    gc.set_threshold(400_000)  # imports make many objects and no garbage, so a short run need never look for any
    gc.callbacks.append(lambda *_: gc.set_threshold(50_000))
    with watching():
        status = int(run())
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the work is done, and a late press must not change the status
    # An abandoned HiGHS thread can crash or hang the interpreter's shutdown.
    if any(thread.daemon and thread.name.startswith("highs") for thread in threading.enumerate()):
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(status)
    gc.freeze()  # or the interpreter sweeps them all once more as it ends
    sys.exit(status)
