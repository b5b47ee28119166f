"""How a setting is declared."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True, defer_build=True)


def key(default: Any, meaning: str, unit: str = "", **limits: Any) -> Any:
    """Declare a setting; a default of `...` makes it required."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **limits)
