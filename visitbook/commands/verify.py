"""`verify`: checks the site's casebook, or one signed record in a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import exit_partly_done, print_columns, print_line, progress_bar, tell
from visitbook.login import unlocked

if TYPE_CHECKING:
    from forms.study import Study
    from store.signed.envelope import Envelope

app = typer.Typer()


@app.command()
def verify(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A signed record from an EDC; needs no site.")
    ] = None,
    study_name: Annotated[
        str | None,
        typer.Option("--study", metavar="S", help="With FILE: the study to validate and score it with."),
    ] = None,
) -> None:
    """Check the database, the audit trail and the signatures, and say where they do not hold."""
    faults = _file_faults(file, study_name) if file else _casebook_faults(context)
    for fault in faults:
        print_line(fault)
    if faults:
        exit_partly_done(f"Faults: {len(faults)}.")
    print("No faults.")


def _casebook_faults(context: typer.Context) -> list[str]:
    from store.audit import verification
    from store.errors import Damaged

    try:
        with unlocked(context) as session, progress_bar("Verifying") as progress:
            return verification.verify(session, progress)
    except Damaged as damage:
        return [str(damage)]


def _file_faults(file: Path, study_name: str | None) -> list[str]:
    from store.errors import BadEnvelope
    from store.signed.envelope import ENVELOPE_BYTES, Envelope

    if file.exists() and not file.is_file():
        raise Refused(f"{file} is not a file.")
    with file.open("rb") as stream:
        data = stream.read(ENVELOPE_BYTES + 1)
    try:
        envelope = Envelope.from_bytes(data.removeprefix(b"\xef\xbb\xbf"))
        envelope.check()
    except BadEnvelope as fault:
        return [str(fault)]
    payload = envelope.payload
    print_columns(
        [
            (
                "Record",
                f"{payload.participant}, {payload.type} {payload.date}" + ", void" * bool(payload.void),
            ),
            ("Revision", f"{payload.revision}, {envelope.hash}"),
            ("Study", f"{payload.study}, {payload.spec}"),
            ("Site", payload.site),
            ("Device", payload.device),
            *(
                (
                    "Signed",
                    f"{each.name}, {each.meaning}, {each.at}"
                    + ", by the author" * envelope.is_by_author(each),
                )
                for each in envelope.signatures
            ),
            *(("Redacted", f"{each.name}, {each.at}: {each.reason}") for each in envelope.redactions),
        ]
    )
    tell("A file cannot prove whose device signed it: compare the device's key with the site's `status`.")
    return _rule_faults(envelope, study_name)


def _rule_faults(envelope: "Envelope", study_name: str | None) -> list[str]:
    from forms.loading import load_study
    from forms.spec.bundle import shipped_studies

    payload = envelope.payload
    # The file is untrusted, so the study that it names is loaded only if it is a shipped one, never as a
    # path.
    name = study_name or (payload.study if payload.study in shipped_studies() else None)
    if name and (study := load_study(name)).hash == payload.spec:
        return envelope.faults(study) + _trail_faults(envelope, study)
    if study_name:
        raise Refused("That is not the version of the study under which the record was signed.")
    tell("The answers were not validated again: give their version of the study with --study.")
    return _trail_faults(envelope, None)


def _trail_faults(envelope: "Envelope", study: "Study | None") -> list[str]:
    if envelope.payload.previous:
        tell("This is an amendment, so only the answers that it changed were compared with the audit trail.")
    try:
        return envelope.trail_faults(None, study)
    except ValueError:
        return ["The signed payload is malformed: an answer cannot be read."]
