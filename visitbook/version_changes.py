"""Prints what a version of a study changes, safety first."""

from typing import TYPE_CHECKING

from visitbook.console import print_line, tell

if TYPE_CHECKING:
    from forms.study import Study
    from store.casebook import Session


def print_differences(old: "Study", new: "Study") -> None:
    """Prints one line for each difference, and nothing else."""
    from forms.versions.summary import sections

    for section in sections(old, new):
        for difference in (*section.explained, *section.others):
            print_line(difference)


def print_summary(old: "Study", new: "Study", details: bool) -> None:
    from forms.versions.summary import sections

    for section in sections(old, new):
        print_line(f"{section.title} (differences: {len(section.explained) + len(section.others)})")
        if details or section.kind != "wording":
            for line in (*section.sentences, *section.others, *(section.explained if details else ())):
                print_line(f"- {line}")
        print()


def tell_of_correction(session: "Session") -> None:
    from store.versions import switching

    if found := switching.correction(session.casebook):
        tell(
            f"Warning: a corrected version of the study is shipped. {switching.notice(session, found)} "
            "`study changes` lists the changes, and `study switch corrected` switches it on."
        )


def tell_of_versions(session: "Session") -> None:
    from store.versions import moving

    tell_of_correction(session)
    drafts, logs = moving.counts(session.casebook, session.casebook.study().hash)
    if drafts or logs:
        tell(
            f"Under another version of the study: drafts {drafts}, signed logs {logs}. "
            "`study move-drafts` moves drafts, and with `--logs` logs too."
        )
