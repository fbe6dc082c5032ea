"""The base of every settings table: frozen, strict, and with short errors that name the key."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from paperlib.errors import InputError, suggest

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]


class Settings(BaseModel):
    """A validated table of a TOML file. Bad values raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        for key in values:
            if key not in cls.model_fields:
                raise ValueError(f"{key}: unknown key; {suggest(key, cls.dotted_keys())}")
        return {key: _plain(value) for key, value in values.items()}

    @classmethod
    def dotted_keys(cls) -> list[str]:
        """Every key, dotted where it lies in a sub-table."""
        found: list[str] = []
        for name, field in cls.model_fields.items():
            table = field.annotation
            if isinstance(table, type) and issubclass(table, Settings):
                found += [f"{name}.{key}" for key in table.dotted_keys()]
            else:
                found.append(name)
        return found

    def _fill(self, key: str, value: Any) -> Self:
        """Set a default that depends on other keys. For validators only."""
        if not getattr(self, key):
            object.__setattr__(self, key, value)
        return self


def _plain(value: Any) -> Any:
    """NumPy arrays and scalars as the lists and numbers that strict validation accepts."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _explain(error: ValidationError) -> str:
    """The first problem, as "table.key: what is wrong"."""
    problem = error.errors()[0]
    # Pydantic's path also holds list positions and the <tags> of unions.
    where = [part for part in problem["loc"] if isinstance(part, str) and part[0] != "<"]
    if problem["type"] == "value_error":  # ours, and already "key: what is wrong"
        return ".".join([*where, str(problem["ctx"]["error"])])
    wrong = {
        "missing": "too few values" if isinstance(problem["loc"][-1], int) else "is required",
        "tuple_type": "should be a list in square brackets",
        "model_type": "should be a table of keys",
    }.get(problem["type"], problem["msg"].removeprefix("Input ").replace("Tuple ", ""))
    got = repr(problem["input"])
    got = got if len(got) <= 60 else got[:57] + "..."
    return f"{'.'.join(where)}: {wrong.replace(' after validation', '')} (got {got})"
