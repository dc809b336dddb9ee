"""The mapping file: where a study's visits, variables and codes go in a REDCap project."""

import codecs
import tomllib
from typing import Any, Literal

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError

from forms import limits
from forms.answers import Exceptional
from forms.errors import Refused
from forms.i18n import _
from forms.study import Field, Study

_TEMPLATE_HEADING = """\
# Where this study goes in a REDCap project. Change the right-hand sides only.
# A variable that is left out keeps its name; one mapped to "" is not sent.
# Delete [events] for a project without events.

"""


class Mapping(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    format: Literal[1] = 1
    visit_date: str = ""
    """The field for the visit's date. The date also distinguishes the repeats of an event."""
    events: dict[str, str] = {}
    missing: dict[Exceptional, str] = {}
    fields: dict[str, dict[str, str]] = {}
    codes: dict[str, dict[str, dict[str, str]]] = {}

    def name(self, field: Field) -> str:
        return self.fields.get(field.form, {}).get(field.name, field.name)

    def code(self, field: Field, code: str) -> str:
        return self.codes.get(field.form, {}).get(field.name, {}).get(code, code)

    def toml(self) -> str:
        return tomli_w.dumps({"format": self.format} | self.model_dump(mode="json", exclude_defaults=True))


def mapping_text(raw: bytes) -> str:
    """Decodes a mapping file, which may be in UTF-8 or UTF-16."""
    if len(raw) > limits.SPEC_FILE_BYTES:
        raise Refused(_("A mapping file has at most {limit:,} bytes.").format(limit=limits.SPEC_FILE_BYTES))
    try:
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        raise Refused(_("The mapping file is not UTF-8: save it in that encoding.")) from None


def read_mapping(source: str | dict[str, Any]) -> Mapping:
    """Reads a mapping from a file's text, or from a study's own `export/redcap.toml`."""
    try:
        if isinstance(source, str):
            source = tomllib.loads("\n".join(source.removeprefix("\ufeff").splitlines()))
        return Mapping.model_validate(source)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause = str(error)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    raise Refused(_("The mapping file cannot be read ({cause}).").format(cause=cause))


def template(study: Study, events: dict[str, str]) -> str:
    """A mapping to edit, with every visit type and variable written out."""
    own = read_mapping(study.exports.get("redcap", {}))
    fields = {
        form.name: {name: own.name(field) for name, field in form.fields.items()}
        for form in study.forms.values()
    }
    whole = {
        "fields": fields,
        "events": own.events or events,
        "missing": own.missing or {kind: kind.text for kind in Exceptional},
    }
    return _TEMPLATE_HEADING + own.model_copy(update=whole).toml()
