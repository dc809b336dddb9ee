"""Who may do what."""

from collections.abc import Collection
from enum import Enum, StrEnum

from forms.i18n import N_, _


class Role(StrEnum):
    RATER = "rater"
    TRANSCRIBER = "transcriber"
    INVESTIGATOR = "investigator"
    ADMINISTRATOR = "administrator"
    MONITOR = "monitor"

    @property
    def label(self) -> str:
        return _(_LABELS[self])


_LABELS = {
    Role.RATER: N_("Rater"),
    Role.TRANSCRIBER: N_("Transcriber"),
    Role.INVESTIGATOR: N_("Investigator"),
    Role.ADMINISTRATOR: N_("Administrator"),
    Role.MONITOR: N_("Monitor (read-only)"),
}


class Right(Enum):
    """Each value is the message shown to a user who lacks the right."""

    READ = N_("This account may not read the casebook.")
    ENTER = N_("Only a rater, transcriber or investigator may enter data.")
    RATE = N_("Only a rater or investigator may enter ratings directly. A transcriber types from paper.")
    ASSESS = N_("Only a rater or investigator may act on a safety alert.")
    SIGN = N_("Only a rater or investigator may sign.")
    CORRECT = N_("Only a rater or investigator may move or void a visit, or settle a conflict.")
    COUNTERSIGN = N_("Only an investigator may countersign.")
    REDACT = N_("Only an investigator or administrator may redact text.")
    ERASE = N_("Only a rater, investigator or administrator may take part in an erasure.")
    APPROVE = N_("Only an investigator or administrator may approve a signing key.")
    DELIVER = N_("A monitor's account cannot send data.")
    ADMINISTER = N_("Only an administrator may do this.")


_CLINICIANS = (Role.RATER, Role.INVESTIGATOR)
_SUPERVISORS = (Role.INVESTIGATOR, Role.ADMINISTRATOR)
_HOLDERS: dict[Right, tuple[Role, ...]] = {
    Right.READ: tuple(Role),
    Right.ENTER: (*_CLINICIANS, Role.TRANSCRIBER),
    Right.RATE: _CLINICIANS,
    Right.ASSESS: _CLINICIANS,
    Right.SIGN: _CLINICIANS,
    Right.CORRECT: _CLINICIANS,
    Right.COUNTERSIGN: (Role.INVESTIGATOR,),
    Right.REDACT: _SUPERVISORS,
    Right.ERASE: (*_CLINICIANS, Role.ADMINISTRATOR),
    Right.APPROVE: _SUPERVISORS,
    Right.DELIVER: (*_CLINICIANS, Role.TRANSCRIBER, Role.ADMINISTRATOR),
    Right.ADMINISTER: (Role.ADMINISTRATOR,),
}


def granting(roles: Collection[str], right: Right) -> Role | None:
    """Returns the first of these roles that grants the right, or None."""
    return next((role for role in _HOLDERS[right] if role in roles), None)
