"""Prints one record: its details, alerts, scores, answers, signatures and history."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from desktop.appearance.theme import Tone
from desktop.pdf import bands
from desktop.pdf.bands import (
    ANSWER,
    BODY,
    CODE,
    INSET,
    LABEL,
    SMALL,
    STRONG,
    VARIABLE,
    WIDTH,
    Band,
    Cell,
    TextStyle,
)
from desktop.pdf.outline import is_section, item_number
from desktop.pdf.pages import Chapter
from desktop.pdf.pedigree import pedigree
from forms import labels, values
from forms.answers import Key
from forms.i18n import N_, _
from forms.study import Field, Group
from store.identifiers import RecordId
from store.overview.blinding import Withheld
from store.records.views import STATES
from store.safety.status import lapsed
from store.signed.chain import TYPED, PlaceKind
from store.signed.descriptions import describe, place_label
from store.signed.payload import SignedAlert, SignedForm
from store.signed.statements import notice_label
from sync.export.source import ExportRecord
from sync.export.visits import ExportVisit

_SOURCES = {
    "direct": N_("Entered directly"),
    "participant": N_("Entered by the participant"),
    "companion": N_("Entered by the companion"),
    "paper": N_("Typed from paper"),
    "table": N_("Imported from a table"),
}


def record_chapter(record: ExportRecord, history: bool, withheld: Withheld | None = None) -> Chapter:
    return visit_chapter(ExportVisit([record]), history, {record.payload.record: withheld or Withheld()})


def visit_chapter(visit: ExportVisit, history: bool, withheld: Mapping[RecordId, Withheld]) -> Chapter:
    """A visit in parts is printed as one, with its forms in their order and a signature for each part."""
    parts, payload = visit.parts, visit.first.payload

    def kept_back(record: ExportRecord) -> Withheld:
        return withheld.get(record.payload.record) or Withheld()

    forms = visit.forms() if len(parts) > 1 else [(visit.first, form) for form in payload.forms]
    content = [
        *bands.title(payload.type, f"{payload.participant}  ·  {payload.date}"),
        *(band for part in parts for band in _alerts(part, findings=True)),
        *_facts(visit),
        *(band for part in parts for band in _banners(part)),
        *(band for part in parts for band in _alerts(part, findings=False)),
        *_scores([(part, form.name, kept_back(part)) for part, form in forms]),
        *(band for part, form in forms for band in _form(part, form, kept_back(part))),
        *(band for part in parts for band in _log_statements(part)),
        *(band for part in parts for side in part.sides or [part] for band in _signatures(side)),
        *(band for part in parts if history for band in _history(part, kept_back(part))),
    ]
    one_signature = len(parts) == 1 and visit.first.signed and not visit.first.log
    foot = f"SHA-256 {visit.first.envelope.hash}" if one_signature else ""
    marks = "  ·  ".join(dict.fromkeys(filter(None, map(warning, parts))))
    return Chapter(content, f"{payload.participant}  ·  {payload.type}  ·  {payload.date}", foot, marks)


def warning(record: ExportRecord) -> str:
    marks = (
        "" if record.signed else _("DRAFT, not signed"),
        _("VOID") if record.payload.void else "",
        _("IN CONFLICT") if record.conflict else "",
    )
    return "  ·  ".join(filter(None, marks))


def state_label(record: ExportRecord) -> str:
    return warning(record) or _(STATES[record.stored_state])


def visit_state_label(visit: ExportVisit) -> str:
    said = [
        *map(state_label, visit.parts),
        *([_("Incomplete")] if visit.first.counts and visit.outstanding else []),
    ]
    return "  ·  ".join(dict.fromkeys(said))


def moment(text: str | None) -> str:
    """Format a time in the zone where it was recorded, regardless of where it is printed."""
    if not text:
        return ""
    written = datetime.fromisoformat(text).isoformat(" ", "seconds")
    return f"{written[:19]} UTC{written[19:].replace('+00:00', '')}"


def _facts(visit: ExportVisit) -> Iterator[Band]:
    payload, study = visit.first.payload, visit.first.study
    spec = study.spec
    yield bands.fact(
        _("Study"), _("{title}, version {version}").format(title=spec.title, version=spec.version)
    )
    yield bands.fact(_("Site"), payload.site)
    yield bands.fact(_("State"), visit_state_label(visit), STRONG)
    if visit.first.counts and visit.outstanding:
        titles = (
            labels.slot_title(study, slot)
            for slot in visit.outstanding
            if slot in study.series or slot in study.forms
        )
        yield bands.fact(_("Outstanding"), ", ".join(titles))
    for part in (each for each in visit.parts if each.payload.reason):
        yield bands.fact(_("Amended because"), part.envelope.text(part.payload.reason))


def _banners(record: ExportRecord) -> Iterator[Band]:
    payload, text = record.payload, record.envelope.text
    if not record.signed:
        which = f"{_held_forms(record)}: " if record.beside and record.forms else ""
        yield from bands.banner(
            _("DRAFT, not signed"), which + _("These answers may still change."), "danger"
        )
    if payload.void:
        yield from bands.banner(_("This record is void, and counts nowhere."), text(payload.void), "danger")
    if record.conflict:
        explanation = _("There is another version of this visit. Nobody has decided yet which one counts.")
        if record.contested:
            titles = ", ".join(record.study.forms[form].title for form in sorted(record.contested))
            explanation = _("Two people have filled in {forms}.").format(forms=titles)
        yield from bands.banner(_("IN CONFLICT"), explanation, "warning")
    if payload.message:
        tone: Tone = "danger" if payload.is_safety_notice else "plain"
        yield from bands.banner(notice_label(payload.type), text(payload.message), tone)


def _alerts(record: ExportRecord, *, findings: bool) -> Iterator[Band]:
    """Alerts that were dealt with together share a banner, so that many still fit on the first page."""
    groups: dict[tuple[bool, bool, bool, str], list[SignedAlert]] = {}
    for alert in sorted(
        record.payload.alerts, key=lambda each: (not each.holds, each.level != "urgent", not each.report_by)
    ):
        if alert.is_finding == findings:
            alike = (alert.holds, alert.superseded, alert.level == "urgent", _action(record, alert))
            groups.setdefault(alike, []).append(alert)
    if groups:
        yield bands.heading(_("Safety findings") if findings else _("Alerts"))
    for (holds, superseded, urgent, action), alerts in groups.items():
        level = _("Urgent: {message}") if urgent else _("Review: {message}")
        messages = "; ".join(dict.fromkeys(each.message for each in alerts))
        ended = lapsed(messages, superseded=superseded, voided=bool(record.payload.void))
        headline = level.format(message=messages) if holds else ended
        lines = [*(_alert_text(record, each) for each in alerts), action]
        yield from bands.banner(
            headline, "\n".join(filter(None, lines)), "danger" if urgent and holds else "warning"
        )
    if groups and findings:
        yield bands.gap(8)


def _alert_text(record: ExportRecord, alert: SignedAlert) -> str:
    form = record.study.forms.get(alert.form)
    field = form.fields.get(alert.variable) if form else None
    place = f"{form.title}: {field.title}" if form and field else str(alert.key)
    facts = []
    if alert.superseded:
        facts.append(_("Another finding has taken its place."))
    elif not (alert.holds or record.payload.void):
        facts.append(_("The answer was changed afterwards."))
    elif alert.recent is not None:
        facts.append(_("It is recent.") if alert.recent else _("It is not recent."))
    if alert.report_by:
        facts.append(_("The deadline for the report is {time}.").format(time=moment(alert.report_by)))
    if alert.reported_at:
        text = _("Reported another way on {time}, as {name} recorded.")
        facts.append(text.format(time=moment(alert.reported_at), name=alert.reported_by or "–"))
    raised = _("Entered {time}").format(time=moment(alert.raised))
    return "  ·  ".join(filter(None, [place, raised, " ".join(facts)]))


def _action(record: ExportRecord, alert: SignedAlert) -> str:
    if not alert.action:
        return "" if record.payload.kind == "notice" or alert.superseded else _("Not acknowledged yet.")
    by = _("Action taken by {name}, {time}:").format(
        name=alert.acknowledged_by, time=moment(alert.acknowledged)
    )
    return f"{by}\n{record.envelope.text(alert.action)}"


def _held_forms(record: ExportRecord) -> str:
    return ", ".join(record.study.forms[form.name].title for form in record.forms)


def _scores(forms: Sequence[tuple[ExportRecord, str, Withheld]]) -> Iterator[Band]:
    scored = [
        (record.study.forms[form], field, answer)
        for record, form, withheld in forms
        for field in record.study.forms[form].scores
        if (answer := record.data.get(form, {}).get(field.key())) and not withheld.covers(form, field.name)
    ]
    if scored:
        yield bands.heading(_("Scores"))
    for index, (form, field, answer) in enumerate(scored):
        first = index == 0 or scored[index - 1][0] is not form
        last = index + 1 == len(scored) or scored[index + 1][0] is not form
        band = values.band(field, answer.value) if answer.value else ""
        cells = (
            Cell(form.title if first else "", INSET, 172, tone="muted"),
            Cell(field.title, 182, 160),
            Cell(values.describe(field, answer), 346, 56, STRONG, at_end=True),
            Cell(band, 414, WIDTH - 414, tone="muted"),
        )
        yield Band(cells, 2.5 if first else 0.5, 2.5 if last else 0.5, rule="light" if last else "")


def _form(record: ExportRecord, signed: SignedForm, withheld: Withheld) -> Iterator[Band]:
    form, text = record.study.forms[signed.name], record.envelope.text
    if signed.deactivated is not None:
        yield bands.heading(form.title)
        yield bands.fact(_("Deactivated"), text(signed.deactivated))
    elif signed.name in withheld.forms:
        yield bands.heading(form.title)
        why = _("Left out until its second entry is typed and any differences are settled.")
        yield Band((Cell(why, tone="warning"),))
    elif signed.name not in record.data:
        yield bands.heading(form.title)
        yield Band((Cell(_("No answers."), tone="muted"),))
    else:
        source = form.source_name(signed.source or "")
        yield bands.heading(form.title, _(_SOURCES[source]) if source else "")
        if origin := "  ·  ".join(_origin(record, signed)):
            yield Band((Cell(origin, type=SMALL, tone="muted"),), with_next=True)
        family = record.evaluation.family(form.name)
        if family and family.people and not any(withheld.covers(form.name, name) for name in form.fields):
            yield from pedigree(family)
        yield from _group(record, form.root, 0, withheld)


def _origin(record: ExportRecord, signed: SignedForm) -> Iterator[str]:
    if rater := record.envelope.text(signed.rater):
        yield _("Rated by {name}").format(name=rater)
    for typist in filter(None, (signed.typist, signed.second_typist)):
        if typist != rater:
            yield _("Typed by {name}").format(name=typist)
    if record.beside or record.payload.left:
        yield _("Signed by {name}").format(name=record.signers()) if record.signed else _("Not signed")
    if signed.wording:
        yield _("Wording pack {hash} ({language})").format(hash=signed.wording[:12], language=signed.language)


def _group(record: ExportRecord, group: Group, row: int, withheld: Withheld) -> Iterator[Band]:
    for child in group.children:
        if not record.evaluation.shown(child.key(row)) or withheld.covers(child.form, child.name):
            continue
        if isinstance(child, Field):
            yield from _answer(record, child, child.key(row))
        elif isinstance(child, Group) and child.spec.repeat:
            rows = record.evaluation.rows(child.form, child.name)
            for each in rows:
                yield bands.section(_("{group}, row {row}").format(group=child.spec.label, row=each))
                if record.log:
                    yield _row_origin(record, child.form, each)
                yield from _group(record, child, each, withheld)
            if not rows:
                yield bands.fact(child.spec.label, _("No rows."))
        elif isinstance(child, Group) and (inner := list(_group(record, child, row, withheld))):
            yield from [bands.section(child.spec.label), *inner, bands.gap(5)] if is_section(child) else inner


def _row_origin(record: ExportRecord, form: str, row: int) -> Band:
    signer = record.signers("author", form, row)
    facts = (
        _("Rated by {name}").format(name=record.rater_of(form, row)),
        _("Signed by {name}").format(name=signer) if signer else _("Not signed"),
    )
    return Band((Cell("  ·  ".join(facts), type=SMALL, tone="muted"),), with_next=True)


def _answer(record: ExportRecord, field: Field, key: Key) -> Iterator[Band]:
    answer = record.evaluation.answer(key)
    notes = [note for note in record.payload.notes if note.key == key]
    tone: Tone = "muted" if answer is None else "warning" if answer.exceptional else "plain"
    code = answer.value if answer and field.type == "choice" else None
    type = STRONG if field.computed and answer else BODY
    written = values.describe(field, answer) or ("–" if field.computed else _("Not answered"))
    cells = (
        Cell(item_number(field), INSET, LABEL - INSET - 2, SMALL, "muted"),
        Cell(field.title, LABEL, ANSWER - LABEL - 8, type),
        Cell(written, ANSWER, VARIABLE - ANSWER - 4, type, tone, bold_start=len(code or "")),
        Cell(field.name, VARIABLE, WIDTH - VARIABLE - INSET, CODE, "muted", at_end=True),
    )
    yield Band(cells, 2, 2, rule="" if notes else "light", with_next=bool(notes))
    for note in notes:
        by = _("Note by {name}, {time}").format(name=note.name, time=moment(note.at))
        said = Cell(record.envelope.text(note.text), ANSWER, WIDTH - ANSWER - INSET, tone="accent")
        yield Band((Cell(by, LABEL, ANSWER - LABEL - 8, SMALL, "accent"), said), 0, rule="light")


def _log_statements(record: ExportRecord) -> Iterator[Band]:
    if record.payload.logs:
        yield bands.heading(_("Logs at this visit"))
    for stated in record.payload.logs:
        form = record.study.forms.get(stated.form)
        cells = (
            Cell(form.title if form else stated.form, INSET, 172),
            Cell(stated.label, 182, 130, STRONG),
            Cell(
                f"{stated.name}, {moment(stated.at)}", 316, WIDTH - 316 - INSET, SMALL, "muted", at_end=True
            ),
        )
        yield Band(cells, rule="light")


def _signatures(record: ExportRecord) -> Iterator[Band]:
    yield bands.heading(_("Signatures"))
    if record.beside and record.forms:
        yield Band(bands.fact(_("Forms"), _held_forms(record)).cells, rule="light", with_next=True)
    if not record.signed:
        yield Band((Cell(_("DRAFT, not signed"), type=STRONG, tone="danger"),))
        return
    for signature in record.envelope.signatures:
        who = Cell(f"{signature.name} ({signature.user})", INSET, 300, STRONG)
        when = Cell(moment(signature.at), 310, WIDTH - 310 - INSET, at_end=True)
        yield Band((who, when), 5, 0, with_next=True)
        yield Band((Cell(record.envelope.meaning_of(signature)),), 0, 5, rule="light", with_next=True)
    for label, value in ((_("Revision"), str(record.payload.revision)), (_("Record"), record.payload.record)):
        yield Band(bands.fact(label, value).cells, rule="light", with_next=True)
    yield bands.fact(_("Payload hash"), record.envelope.hash, TextStyle(8, mono=True))


def _history(record: ExportRecord, withheld: Withheld) -> Iterator[Band]:
    yield bands.heading(_("History"))
    columns = (_("When"), _("Who"), _("What"), _("Before"), _("After"))
    yield Band(_history_cells(columns, TextStyle(SMALL.size, True)), rule="light", with_next=True)
    for envelope in record.revisions:
        revision = _("Revision {n}").format(n=envelope.payload.revision)
        yield bands.section(revision if envelope.signatures else _("Not signed"))
        for entry in envelope.payload.trail.entries:
            _key, subject, old, new = describe(record.study, entry, envelope.texts)
            if entry.action in TYPED and entry.form in withheld.forms:
                continue
            if entry.action not in (PlaceKind.RECORD, PlaceKind.FORM, PlaceKind.ANSWER):
                subject = f"{place_label(entry.action)}  ·  {subject}"
            if entry.reason:
                new = f"{new or '–'}\n" + _("Reason: {reason}").format(reason=envelope.text(entry.reason))
            yield Band(
                _history_cells((moment(entry.at), entry.name, subject, old, new)), 1.5, 1.5, rule="light"
            )
        for signature in envelope.signatures:
            said = (
                moment(signature.at),
                signature.name,
                envelope.meaning_of(signature),
                "",
                envelope.hash[:16],
            )
            yield Band(_history_cells(said, TextStyle(SMALL.size, True)), rule="light")


def _history_cells(texts: tuple[str, ...], type: TextStyle = SMALL) -> tuple[Cell, ...]:
    edges = (INSET, 134, 190, 342, 404, WIDTH)
    return tuple(Cell(text, edges[at], edges[at + 1] - edges[at] - 5, type) for at, text in enumerate(texts))
