"""The spec format, as models. `docs/specs.md` is its manual; the JSON Schema comes from here."""

from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Discriminator, Field, StrictBool, StringConstraints, Tag

from forms import limits
from forms.alert_levels import AlertLevel, is_finding
from forms.answers import Exceptional

Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$", max_length=100)]
Choices = dict[str, str]
Variable = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*\.[a-z][a-z0-9_]*$")]
RECENT_DAYS, VISIT_DATE = 90, "visit.date"
FieldType = Literal[
    "choice", "multi", "yesno", "integer", "decimal", "text", "date", "partial_date", "time", "datetime"
]
MilestoneKind = Literal["birth", "consent", "end", "death", "in_life"]
Relation = Literal[
    "participant", "parent", "child", "partner", "sibling", "maternal_half_sibling", "paternal_half_sibling"
]
CheckDigit = Literal["luhn", "verhoeff", "damm", "iso7064_mod11_2", "iso7064_mod97_10", "iso7064_mod37_36"]


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class CheckSpec(Spec):
    when: str
    """The condition under which the message is shown. `this` is the field's value."""
    message: str
    level: Literal["error", "warning"] = "error"


class BandSpec(Spec):
    start: Decimal
    """The lowest score in the band."""
    label: str


class FieldSpec(Spec):
    name: Name
    label: str
    type: FieldType | None = None
    """The default is `choice` if there are choices, `decimal` if the field is computed, else `text`."""
    number: str = ""
    """The item's number on the paper sheet."""
    help: str = ""
    choices: Name | Choices | None = None
    """Codes and labels in the sheet's order, or the name of such a list."""
    compute: str | None = None
    show_if: str | None = None
    required: bool | str | None = None
    """True, false or a condition. By default, every field except free text is required."""
    default: str | None = None
    """Filled in when the form is started. May read `user.rater_code`."""
    languages: dict[str, int | str] = {}
    """The code to fill in for each language of the user or the wording pack."""
    exceptional: list[Exceptional] = [Exceptional.MISSING, Exceptional.NOT_APPLICABLE, Exceptional.WRONG]
    paper_marks: dict[str, Exceptional] = {}
    """Marks on paper that stand for an exceptional value, beside U and N."""
    min: Decimal | None = None
    max: Decimal | None = None
    step: Annotated[Decimal, Field(gt=0)] | None = None
    decimals: Annotated[int, Field(ge=0, le=12)] | None = None
    unit: str = ""
    max_length: Annotated[int, Field(ge=1, le=limits.TEXT_LENGTH)] = limits.TEXT_LENGTH
    pattern: str | None = None
    """A regular expression that the whole text must match."""
    lines: Annotated[int, Field(ge=1, le=20)] = 1
    future: bool = False
    """Whether a date after today is allowed."""
    keys: Literal["codes", "letters"] = "codes"
    """With `letters`, the keys a, b, c … pick by place on the sheet and digits do nothing."""
    countdown: Annotated[int, Field(ge=1, le=3600)] | None = None
    """The length of a timed test, in seconds."""
    checks: list[CheckSpec] = []
    score: bool = False
    """Shown among the live scores, and in the table of scores over time."""
    bands: list[BandSpec] = []
    max_change: Decimal | None = None
    """A larger change since the last visit gives a warning once the form is complete."""


class NoteSpec(Spec):
    note: str
    """Text to read; it takes no answer."""
    show_if: str | None = None


class PartUse(BaseModel):
    """Inserts a copy of a part. Any other key given here replaces the part's key of that name."""

    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)

    use: Name
    with_: dict[str, str | int] = Field({}, alias="with")
    """Values for the `${name}` placeholders in the part."""


def _item_kind(item: Any) -> str:
    keys = item if isinstance(item, dict) else {}
    return next((f"<{key}>" for key in ("use", "items", "note") if key in keys), "<field>")


class GroupSpec(Spec):
    items: list["ItemSpec"]
    label: str = ""
    name: Name | None = None
    """Lets an expression name all the group's fields at once. A repeating group needs one."""
    number: str = ""
    help: str = ""
    show_if: str | None = None
    choices: Name | Choices | None = None
    """The choices for the fields in the group that give neither a type nor choices."""
    layout: Literal["list", "matrix"] = "list"
    columns: list[str] = []
    """A matrix's headings. Each inner group is a line; a field sits under the heading it is labelled with."""
    repeat: bool = False
    min_rows: Annotated[int, Field(ge=0, le=limits.ROWS)] = 0
    max_rows: Annotated[int, Field(ge=1, le=limits.ROWS)] = limits.ROWS


ItemSpec = Annotated[
    Annotated[FieldSpec, Tag("<field>")]
    | Annotated[GroupSpec, Tag("<items>")]
    | Annotated[NoteSpec, Tag("<note>")]
    | Annotated[PartUse, Tag("<use>")],
    Discriminator(_item_kind),
]


class SharedSpec(Spec):
    """`shared.toml`: what a study's forms have in common."""

    choices: dict[Name, Choices] = {}
    parts: dict[Name, dict[str, Any]] = {}


class TraitSpec(Spec):
    """Holds for a person whose row has one of these codes in this field."""

    field: Name
    codes: list[str] = ["1"]


class PedigreeSpec(Spec):
    """Draws the rows of a repeating group as a family. All its fields lie in that group."""

    group: Name
    number: Name
    """The integer field by which other rows refer to a person."""
    parents: Annotated[list[Name], Field(max_length=2)] = []
    """Integer fields that hold the numbers of the person's parents."""
    relation: Name | None = None
    """The choice that says what the person is to the one whose number is in `relative`."""
    relative: Name | None = None
    relations: dict[str, Relation] = {}
    """What each code of `relation` means."""
    participant: TraitSpec | None = None
    female: TraitSpec | None = None
    male: TraitSpec | None = None
    affected: TraitSpec | None = None
    carrier: TraitSpec | None = None
    unaffected: TraitSpec | None = None
    """If this is given, someone who is neither affected, a carrier nor unaffected gets a question mark."""
    deceased: TraitSpec | None = None
    born: Name | None = None
    """The integer field with the year of birth."""
    died: Name | None = None


class TakenFieldSpec(Spec):
    read: Annotated[list[Variable], Field(min_length=1)]
    """The other study's `form.field`, or `visit.date`. The first that has an answer counts."""
    at: Literal["visit", "latest"] = "visit"
    codes: dict[str, str] = {}
    """This field's code for each of the other's. With any other code, nothing is offered."""
    only_if: dict[Variable, list[str]] = {}


class TakenFromSpec(Spec):
    """Offers answers from the same participant's records in another study of the installation."""

    study: str
    title: str
    visits: list[str] = []
    within_days: Annotated[int, Field(ge=0, le=36500)] | Name = 0
    """How far that visit may lie before or after this one: a number, or the name of a setting."""
    complete: list[Name] = []
    """The forms that the visit must have before its date is offered."""
    fields: dict[Name, TakenFieldSpec]


class WaiverSpec(Spec):
    """The criteria that a waiver can cover: fields or named groups, with `form.` before another form's."""

    unmet_if_yes: list[str] = []
    unmet_if_no: list[str] = []


class FormSpec(SharedSpec):
    title: str
    items: list[ItemSpec]
    help: str = ""
    prefix: Name | None = None
    """The prefix of the form's variables in a table of several forms. The default is the form's name."""
    lifetime: bool = False
    """The form covers a whole life, so its alerts ask whether the event is recent."""
    self_report: bool = False
    """The respondent may fill it in, once a wording pack is loaded."""
    respondent: Literal["participant", "companion"] = "participant"
    """Whose answers the form holds."""
    pedigree: PedigreeSpec | None = None
    taken_from: TakenFromSpec | None = None
    waivers: dict[Name, WaiverSpec] = {}
    """By yes/no field. Its yes is taken back when a further criterion fails."""


class DueSpec(Spec):
    after: list[str]
    """Visit types. The days are counted from the latest visit of one of these types."""
    days: Annotated[int, Field(ge=0, le=36500)]
    early: Annotated[int, Field(ge=0, le=36500)] = 0
    late: Annotated[int, Field(ge=0, le=36500)] = 0
    repeats: bool = False
    """Due again every `days`, still counted from the same visit."""
    when: str | None = None
    """A condition on the participant's records since the visit from which the days are counted."""


class VisitSpec(Spec):
    name: Annotated[str, StringConstraints(min_length=1, max_length=100)]
    forms: list[Name] = []
    """Forms or series, in order."""
    optional: list[Name] = []
    """Those of `forms` that are part of the visit only when added, or when an alert asks for them."""
    when: dict[Name, str] = {}
    """Conditions under which a form applies."""
    kind: Literal["visit", "log"] = "visit"
    """A log belongs to the participant, occurs once, and grows by amendments."""
    on_request: bool = False
    """The rater is asked about this log at visits only once someone has started it."""
    once: bool = False
    at_most: Annotated[int, Field(ge=1)] | None = None
    """The visit is no longer due once the participant has had this many."""
    same_day: bool = False
    """Whether a participant may have several visits of this type on one date."""
    due: DueSpec | None = None
    follows: list[str] = []
    """Visit types. A visit before the participant's first visit of one of them gets a warning."""
    after_end: bool = False
    """Whether it may follow the end of participation, or record a death afterwards, without a warning.

    It still falls due after the end of participation, but not after a death.
    """
    on_withdrawal: bool = False
    """Whether a form's rules take the participant's withdrawal for a visit of this type."""
    instead_of: str | None = None
    """A visit type that falls due. This visit fills the window of that type which opened last."""


class SeriesSpec(Spec):
    """One form for a participant's first time and another for later."""

    name: Name
    label: str
    first: Name
    later: Name


class AlertSpec(Spec):
    name: Name
    level: AlertLevel
    forms: list[Name]
    on: list[Name]
    """The fields of those forms to watch. Each raises the alert separately, and is `this` in `when`."""
    when: str
    message: str
    asks_for: Name | None = None
    """A form or series that the visit then needs."""
    report_hours: Annotated[int, Field(ge=1, le=8760)] | None = None
    """The finding must be reported within this time."""
    learned_on: Name | None = None
    """The date field that says when the site learned of it. Without one, the visit's date counts."""
    happened_on: list[Name] = []
    """Date fields that say when it happened. The first that the form has counts, unless another is later."""
    counted_by: Name | None = None
    """The whole-number field that says how often it happened. The participant's summary adds these up."""
    recent_days: Annotated[int, Field(ge=1, le=36500)] = RECENT_DAYS
    """On a lifetime form, the event is recent if it happened at most this many days before the visit."""

    @property
    def is_finding(self) -> bool:
        return is_finding(self.level, self.report_hours)


class StateSpec(Spec):
    name: str
    when: str = "True"
    """The participant is in the last state whose condition holds."""
    ended: bool = False
    """No more visits fall due, except those with `after_end`."""


class MilestoneSpec(Spec):
    """Where forms record a point in the participant's life. Visits and dates are checked against these."""

    name: Name
    kind: MilestoneKind
    """`in_life` is any date that must lie between birth and death."""
    forms: list[Name]
    on: list[Name] = []
    """Fields of those forms that hold its date or year. One that repeats is read in each row."""
    when: str = "True"
    """The condition under which a form that has answers records it."""
    known_by: Name | None = None
    """The field that says when an undated end or death was known. Without it, the visit date counts."""


class ConfirmationSpec(Spec):
    """An answer by which a rater can tell that the right participant is on the screen."""

    form: Name
    field: Name
    """Its latest value is shown. Of a date, only the year is shown."""
    label: str = ""
    """Stands before the value. Without it, a choice stands alone and other values get the field's label."""


class MedicationSpec(Spec):
    """The list in a log that holds the participant's medication."""

    form: Name
    name: Name
    """The field that names the drug. It lies in a repeating group, and so do the other fields."""
    dose: list[Name] = []
    """Fields that together give the dose, such as an amount and its unit."""
    schedule: list[Name] = []
    """Fields that say when and how it is taken."""
    current: str = "True"
    """The condition under which a row is current medication."""


class MainScoreSpec(Spec):
    """A score that is plotted on the participant's page, and that the summary names first."""

    form: Name
    field: Name


class SkippedScoreSpec(Spec):
    """What stands in tables and plots for scores that a form skips. It is never stored or exported."""

    name: Name
    forms: list[Name]
    on: list[Name]
    """The scores of those forms."""
    when: str
    """A condition on the form's answers. It is tested only if the score has no value."""
    value: Decimal = Decimal(0)
    label: str
    """Says what the value means."""


class RangeSpec(Spec):
    """Identifiers from `first` to `last`, both included. Numbers in them are compared by value."""

    first: Annotated[str, StringConstraints(max_length=100)]
    last: Annotated[str, StringConstraints(max_length=100)]


class StudySpec(Spec):
    id: Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9_-]*$", max_length=64)]
    title: str
    version: str = "1"
    uses: list[str] = []
    """Studies whose forms, parts, series, alerts, settings and export files this one draws on."""
    participant_pattern: str = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"
    participant_example: str = ""
    participant_check_digit: CheckDigit | None = None
    """The method by which the end of a new identifier is checked."""
    participant_ranges: dict[str, list[RangeSpec]] = {}
    """For each site's code, the identifiers that it may give to new participants."""
    double_entry: bool = False
    """Forms typed from paper need a blind second entry before signing."""
    author_may_countersign: bool = True
    """Whether the person who signed a record as its author may also countersign it."""
    unconfirmed_findings: bool = True
    """Whether a hub is told of findings before their record is signed."""
    gates: dict[str, StrictBool] = {}
    """For `study lint`: whether a `form.field`, form, visit type or state guards safety or eligibility."""
    settings: dict[Name, StrictBool | int | Decimal | str] = {}
    visits: Annotated[list[VisitSpec], Field(min_length=1)]
    reports: dict[Name, list[str]] = {}
    """Forms that a monitor fills in on the hub, each with the visit types or logs that it is about."""
    series: list[SeriesSpec] = []
    alerts: list[AlertSpec] = []
    states: list[StateSpec] = []
    chronology: list[MilestoneSpec] = []
    confirmed_by: list[ConfirmationSpec] = []
    medication: MedicationSpec | None = None
    main_scores: list[MainScoreSpec] = []
    skipped_scores: list[SkippedScoreSpec] = []
