"""`pithaul example`: write a ready case."""

from pathlib import Path
from typing import Annotated

import typer

from pithaul.cli.arguments import quoted
from pithaul.cli.console import say, say_table


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Which example. Leave it out to list them.")
    ] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="Where to put it; by default ./NAME.")] = None,
) -> None:
    """Write a ready case to plan, or to copy from.

    `hills` starts from a block model alone, `quarry` from one with roads, and `paper` from clusters. `copper` adds
    NPV, trucks, blending and a stockpile. Your own files are never overwritten.

    \b
      pithaul example
      pithaul example quarry mine
    """
    from pithaul.api import examples

    if name is None:
        say_table(examples.list_examples().items())
        return
    case = examples.example(name, folder or name)
    words = [quoted(case), "--out", quoted(case.parent / "plan"), *examples.advised_options(case)]
    say(f"Wrote {case} and its tables. Next:\n  pithaul plan {' '.join(words)}")
