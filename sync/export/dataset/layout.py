"""A study's `export/pds.toml`, as models. Only what it names is exported."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, Field, StringConstraints

from forms.spec.models import Name, Spec
from store.identifiers import RevisionHash

FILE = "export/pds.toml"

Variable = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*\.[a-z][a-z0-9_]*$")]
Fact = Literal[
    "identifier",
    "identifier and cycle",
    "number",
    "visit name",
    "visit code",
    "visit day",
    "visit state",
    "age",
    "participant state",
    "end day",
    "visits",
    "rater",
    "signer",
]


class _Model(BaseModel):
    model_config = Spec.model_config


class ColumnSpec(_Model):
    """A column's definition. It has one of `take`, `read`, `compute`, `fact`, `text`, `has` and `count`."""

    name: Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_{}]*$", max_length=100)] | None = None
    take: RevisionHash | None = None
    """Variables of `forms`, separated by spaces. Each gives a column with the variable's name."""
    forms: list[Name] = []
    read: list[Variable] = []
    """The first of these that has an answer."""
    compute: str | None = None
    """An expression in the one form of `forms`; without a form, on all the participant's records."""
    fact: Fact | None = None
    text: str | None = None
    has: list[Name] = []
    """1 where the visit has one of these forms."""
    count: Variable | None = None
    """The number of rows of this repeating group."""
    over: Literal["row", "cycle", "participant"] = "row"
    """Which records to search. The latest answer counts."""
    earliest: bool = False
    as_age: bool = False
    """A date or a calendar year becomes the age then, rather than a count of days."""
    recode: dict[str, str] = {}
    each_visit: Annotated[int, Field(ge=1, le=200)] | None = None
    """Makes this many columns, one for each visit. The visit's number replaces `{n}` in the name."""


class FileSpec(_Model):
    each: Literal["participant", "cycle", "visit", "row"]
    rows: Variable | None = None
    """With `row`: the repeating group."""
    needs: Name | None = None
    """With `visit`: only those that have this form."""
    columns: Annotated[list[ColumnSpec], Field(min_length=1)]


class VisitNames(_Model):
    type: str
    code: str
    name: str = ""
    """A visit without a name is listed, but has no row."""
    cycle: int = 1


class Limits(_Model):
    above: Decimal | None = None
    below: Decimal | None = None


class Exclusion(_Model):
    read: list[Variable]
    values: list[str]


class Layout(_Model):
    day_zero: Annotated[list[str], Field(min_length=1)]
    """Visit types. Days count from a participant's first such visit."""
    birth: Variable | None = None
    prefix: Annotated[str, StringConstraints(pattern=r"^[A-Za-z]{1,8}$")] = "R"
    digits: Annotated[int, Field(ge=6, le=30)] = 12
    leave_out: Exclusion | None = None
    """Leaves out the participants whose latest answer is one of these values."""
    visits: list[VisitNames]
    aggregate: dict[str, Limits] = {}
    """Limits by column name. A value beyond a limit is written as `>limit` or `<limit`."""
    files: dict[Name, FileSpec]
    """In the TOML, `false` drops a file that comes from another study."""
