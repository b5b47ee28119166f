"""Where a table is, and how to read it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from pithaul.case.settings.inputs import FileReading, Reading
from pithaul.errors import Fault, InputError

_WITH_SHEET = re.compile(r"(.*?\.(?:xlsx|xlsm|xls|ods)(?:\.gz)?)#(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    path: Path
    sheet: str | None = None
    reading: FileReading = field(default_factory=FileReading)
    table: str = ""  # its name in the case, which is also the sheet to look for

    @property
    def name(self) -> str:
        return f"{self.path.name}#{self.sheet}" if self.sheet else self.path.name

    def error(self, cause: str, row: int | None = None) -> InputError:
        return InputError(Fault(self.name, cause, row))


def source_of(folder: Path, text: str, table_name: str = "", reading: Reading | None = None) -> Source:
    """The table that a case names as `roads.csv`, `data\\roads.csv` or `case.xlsx#roads`."""
    named = _WITH_SHEET.fullmatch(text)
    file, sheet = named.groups() if named else (text, None)
    path = folder / file.strip().replace("\\", "/")
    return Source(path, sheet or None, (reading or Reading()).of(table_name), table_name)


def as_source(source: Source | Path) -> Source:
    return source if isinstance(source, Source) else Source(source)
