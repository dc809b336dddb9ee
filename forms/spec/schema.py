"""The JSON Schemas of the spec files, with which an editor completes and checks them."""

import json
from typing import Any

from forms.spec.models import FormSpec, SharedSpec, Spec, StudySpec

MODELS: dict[str, type[Spec]] = {"form": FormSpec, "study": StudySpec, "shared": SharedSpec}


def schema_text(kind: str) -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **MODELS[kind].model_json_schema()}
    return json.dumps(_for_editors(schema), ensure_ascii=False, indent=1) + "\n"


def _for_editors(schema: Any) -> Any:
    """Replaces `oneOf` with `anyOf`, because an item that uses a part may match several kinds of item."""
    if isinstance(schema, dict):
        return {"anyOf" if key == "oneOf" else key: _for_editors(value) for key, value in schema.items()}
    return [_for_editors(value) for value in schema] if isinstance(schema, list) else schema
