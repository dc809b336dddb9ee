"""The actions of the device's audit chain. They are stored in English, and shown in the reader's language."""

from forms.i18n import N_, _

LABELS = (
    N_("Account created"),
    N_("Account disabled"),
    N_("Account enabled"),
    N_("Alert acknowledged"),
    N_("Alert in a refused row"),
    N_("Alert withdrawn"),
    N_("Amendment discarded"),
    N_("Backed up"),
    N_("Casebook upgraded"),
    N_("Change from the hub refused"),
    N_("Clock set back"),
    N_("Clock warning dismissed"),
    N_("Computer paired"),
    N_("Computer put out"),
    N_("Conflict with the EDC settled"),
    N_("Countersigned"),
    N_("Delivered"),
    N_("Delivery: conflict"),
    N_("Delivery: refused"),
    N_("Device key replaced"),
    N_("EDC connected"),
    N_("EDC disconnected"),
    N_("Exported"),
    N_("Finding received"),
    N_("Finding reported another way"),
    N_("Finding seen at the study centre"),
    N_("First entry shown"),
    N_("Full name changed"),
    N_("Locked"),
    N_("Other version taken"),
    N_("Pairing file written"),
    N_("Pairing notices read"),
    N_("Participant added"),
    N_("Password changed"),
    N_("Password reset"),
    N_("Query answered"),
    N_("Query closed"),
    N_("Query received"),
    N_("Queued again"),
    N_("Rater code changed"),
    N_("Recency corrected"),
    N_("Record created"),
    N_("Recovery key replaced"),
    N_("Refused row corrected"),
    N_("Restored from a backup"),
    N_("Revision received"),
    N_("Roles changed"),
    N_("Safety notice signed"),
    N_("Setting changed"),
    N_("Signed"),
    N_("Signing key approved"),
    N_("Signing key made"),
    N_("Site key replaced"),
    N_("Site set up"),
    N_("State changed at the EDC"),
    N_("Study switched on"),
    N_("Study version added"),
    N_("Table imported"),
    N_("Text redacted"),
    N_("Unlocked"),
    N_("User name changed"),
    N_("Wording pack changed"),
    N_("Written to a stick"),
    N_("Wrong passwords"),
)


def label(action: str) -> str:
    return _(action[:1].upper() + action[1:])


def translated_with(word: str) -> list[str]:
    """Returns the English labels of the actions whose translation contains this word."""
    return [each for each in LABELS if _(each) != each and word.casefold() in _(each).casefold()]
