"""Files that a case does not name, but that are read because they lie beside one that it does."""

from collections.abc import Mapping
from pathlib import Path

from pithaul.case.settings import Settings

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


def companions(files: Mapping[str, Path], settings: Settings) -> dict[str, Path]:
    """Those that exist, under keys such as `roads.dbf` and `blocks.prec`."""
    found: dict[str, Path | None] = {}
    if (roads := files["roads"]).suffix.lower() == ".shp":
        for part in _SHAPEFILE_PARTS:
            names = (roads.with_suffix(ending) for ending in (part, part.upper()))
            found[f"roads{part}"] = next((name for name in names if name.is_file()), None)
    if settings.blocks:
        from pithaul.files.block_models.formats import minelib

        blocks, stated = files["blocks"], settings.blocks.format
        if stated == "minelib" or (stated is None and minelib.fits(blocks.name, b"")):
            found |= {f"blocks{part}": minelib.beside(blocks, part) for part in (".upit", ".prec")}
    return {name: path for name, path in found.items() if path}
