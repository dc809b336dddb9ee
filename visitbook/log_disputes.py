"""The commands `conflicts` and `settle` for a log whose entries join but for some places."""

from collections.abc import Sequence

from forms.errors import Refused
from store.records.shared_logs.settling import Disputed
from store.records.views import RecordSummary
from store.signed.joined_logs import Choices
from visitbook.console import print_columns, print_line
from visitbook.naming import SHORT, record_cells


def print_disputes(record: RecordSummary, disputes: Sequence[Disputed]) -> None:
    cause = "Two computers have changed the same part of this log. `settle` keeps all else from both."
    print_line(*record_cells(record), cause)
    print_columns(
        ("", each.subject, "ours" if one.ours else f"theirs, {one.revision[:SHORT]}", one.signer, one.text)
        for each in disputes
        for one in each.versions
    )


def choices_for(disputes: Sequence[Disputed], *, ours: bool, revision: str | None) -> Choices:
    """Chooses one side at each place. Where that leaves several versions, `revision` must name one."""
    choices = {}
    for each in disputes:
        wanted = [version for version in each.versions if version.ours == ours] or each.versions
        if wanted[1:] and revision:
            wanted = [version for version in wanted if version.revision.startswith(revision)]
        if len(wanted) != 1:
            raise Refused(
                f"{each.subject} has several versions. Name one with --revision, or use the window."
            )
        choices[each.place] = wanted[0].revision
    return choices
