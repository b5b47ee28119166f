"""How a setting is declared: its default, meaning, unit and bounds, and whether sequencing reads it."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic_core import PydanticCustomError

from pithaul.case.columns import Sequencing

Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    """A table of the case file: frozen, strictly typed, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True, defer_build=True)


def key(default: Any, meaning: str, unit: str = "", *, sequencing: Sequencing = "never", **limits: Any) -> Any:
    """Declare a setting. A default of `...` makes it required; a section's `sequencing` covers all its keys."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit, "sequencing": sequencing}, **limits)


def _rates(value: Any) -> Any:
    """One message for a fault, where the union would give one for each of its forms."""
    each = value if isinstance(value, tuple | list) else (value,)
    if not each or not all(type(rate) in (int, float) and 0 <= rate < 1e15 for rate in each):
        raise PydanticCustomError(
            "rates", "it should be a finite number greater than or equal to 0, or a list of one for each period"
        )
    return tuple(value) if isinstance(value, list) else value


PerPeriod = Annotated[float | tuple[float, ...], BeforeValidator(_rates)]
