"""The fenced blocks of a page of the docs, so that tests can do as it says."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def fenced(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"))


def commands(block):
    """The arguments of each `pithaul` line."""
    return [shlex.split(line, comments=True)[1:] for line in block.splitlines() if line.startswith("pithaul ")]
