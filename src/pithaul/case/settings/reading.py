"""How tables are read, where a file does not say so itself."""

from typing import Literal

from pithaul.case.settings.section import Section, key

TableName = Literal[
    "nodes",
    "roads",
    "sites",
    "destinations",
    "clusters",
    "precedence",
    "calendar",
    "trucks",
    "trips",
    "blocks",
    "schedule",
]


class FileReading(Section):
    encoding: str | None = key(None, "Encoding of text tables, such as `windows-1250`; else told from the file")
    separator: Literal[",", ";", "|", "\t", "tab", " ", "space"] | None = key(
        None, "What stands between cells; else told from the file"
    )
    decimal: Literal[".", ","] | None = key(None, "The decimal mark; else told from the file's numbers")


class Reading(FileReading):
    tables: dict[TableName, FileReading] = key({}, "The same three keys for one table, as `[reading.tables.roads]`")

    def of(self, table: str) -> FileReading:
        given = next((reading for name, reading in self.tables.items() if name == table), FileReading())
        own = given.model_dump(exclude_none=True)
        return FileReading(**self.model_dump(exclude={"tables"}) | own)
