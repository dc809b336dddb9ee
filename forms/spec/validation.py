"""Checks raw spec data against its model, and reports each fault with its file and field."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from forms.errors import SpecError, SpecFault

Model = TypeVar("Model", bound=BaseModel)

_CAUSES = {"extra_forbidden": "there is no such key", "missing": "this key is needed"}


def validated(model: type[Model], data: Any, file: str) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        causes: dict[str, str] = {}
        for fault in error.errors()[:200]:
            message = fault["msg"]
            causes.setdefault(
                _place(data, fault["loc"]), _CAUSES.get(fault["type"], message[0].lower() + message[1:])
            )
        raise SpecError(SpecFault(file, place, cause) for place, cause in causes.items()) from None


def _place(data: Any, path: tuple[int | str, ...]) -> str:
    """The path from the innermost named item on, such as `dose.min`."""
    parts: list[str] = []
    for step in path:
        if isinstance(step, str) and step.startswith("<"):
            continue
        if isinstance(data, list) and isinstance(step, int):
            data = data[step]
            name = (data.get("name") or data.get("label")) if isinstance(data, dict) else None
            parts = [str(name)] if name else [*parts, str(step + 1)]
        elif isinstance(data, dict):
            data = data.get(step)
            parts.append(str(step))
    return ".".join(parts)
