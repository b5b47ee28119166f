"""What a result was made from, so that it can be traced and its inputs are never written over."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pithaul.case.case import Case

__version__ = version("pithaul")


@dataclass(frozen=True)
class Provenance:
    version: str = __version__
    settings: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, Any] = field(default_factory=dict)  # by table: the file's name and sha256
    paths: tuple[Path, ...] = ()  # not written: a summary travels to other machines
    overrides: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, case: Case, **options: float | None) -> "Provenance":
        inputs = {name: {"file": path.name, "sha256": case.digests.get(name)} for name, path in case.files.items()}
        settings = case.settings.model_dump(mode="json")
        paths = tuple(case.files.values())
        return cls(settings=settings, options=options, inputs=inputs, paths=paths, overrides=case.overrides)
