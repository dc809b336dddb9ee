"""One page about a participant for their doctor: history of risk, current medication and scores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from desktop.pdf import bands
from desktop.pdf.bands import INSET, SMALL, STRONG, WIDTH, Band, Cell, TextStyle
from desktop.pdf.pages import Chapter, fits_one_page
from desktop.pdf.typesetting import shortened
from forms.errors import Refused
from forms.i18n import _, language, ngettext
from store.overview.medication import Drug, Medication
from store.overview.profile import Profile
from store.overview.scores import Scores, ScoreSeries
from store.records.views import RecordSummary
from store.safety.history import EarlierAlert, least_total

_MOST_VISITS, _MOST_DATES, _FEW_ALERTS, _FEW_DRUGS = 5, 3, 3, 8
_COLUMN = 48.0
_TABLE = TextStyle(8.5)


@dataclass(frozen=True)
class Summary:
    site: str
    printed: date
    printed_by: str
    profile: Profile
    last_visit: date | None
    alerts: list[EarlierAlert]
    medication: Medication | None
    scores: Scores


@dataclass(frozen=True)
class _Room:
    """How many lines each list may have."""

    findings: int
    alerts: int
    drugs: int
    scores: int


def summary_chapter(summary: Summary) -> Chapter:
    """Leaves out lines until the rest fits one page, and says so where it did."""
    for room in _shrinking(summary):
        if fits_one_page(content := list(_content(summary, room))):
            foot = _("Printed on {date} by {name}. Confidential health data.")
            foot = foot.format(date=summary.printed, name=summary.printed_by)
            return Chapter(content, summary.profile.participant, foot)
    raise Refused(_("The summary does not fit on one page. Save all records instead."))


def _shrinking(summary: Summary) -> Iterator[_Room]:
    """Lesser scores go first, then lesser alerts, drugs and the main scores. Findings go last."""
    room = _Room(
        len(_by_message(summary.alerts, findings=True)),
        len(_by_message(summary.alerts, findings=False)),
        len(summary.medication.drugs) if summary.medication else 0,
        len(summary.scores.series),
    )
    yield room
    steps = (
        ("scores", len(summary.scores.main)),
        ("alerts", _FEW_ALERTS),
        ("drugs", _FEW_DRUGS),
        ("scores", 0),
        ("alerts", 0),
        ("drugs", 0),
        ("findings", 1),
    )
    for name, least in steps:
        # No page has room for more lines than this, so larger numbers need not be tried.
        for count in range(min(getattr(room, name) - 1, 60), least - 1, -1):
            yield (room := replace(room, **{name: count}))


def _content(summary: Summary, room: _Room) -> Iterator[Band]:
    profile = summary.profile
    who = "  ·  ".join([profile.participant, *profile.confirmation])
    yield from bands.title(_("Participant summary"), who)
    if profile.death:
        yield Band((Cell(profile.death, INSET, WIDTH - 2 * INSET, STRONG, "danger"),), 4, 4, "danger")
        yield bands.gap(6)
    facts = [
        _("Site {site}").format(site=summary.site),
        _("State in the study: {state}").format(state=profile.state) if profile.state else "",
        _("Last visit: {date}").format(date=summary.last_visit) if summary.last_visit else _("No visit yet"),
    ]
    yield Band((Cell("  ·  ".join(filter(None, facts)), 0, WIDTH),), 0, 0)
    yield from _risk(summary.alerts, room)
    if summary.medication:
        yield from _medication(summary.medication, room.drugs)
    yield from _scores(summary.scores, room.scores)
    closing = [
        _("These are research data, as recorded at the site. They are not a diagnosis or a prescription."),
        "" if summary.medication else _("Medication is not part of this summary."),
        "" if language() == "en" else _("This page is model-translated."),
    ]
    yield Band((Cell(" ".join(filter(None, closing)), 0, WIDTH, SMALL, "muted"),), 10, 0)


def _heading(text: str) -> list[Band]:
    return [replace(bands.heading(text), above=10), bands.gap(1)]


def _remark(text: str) -> Band:
    return Band((Cell(text, type=SMALL, tone="muted"),), 3, 0)


def _names(names: Sequence[str]) -> Band:
    """Names what was left out, as far as three lines allow."""
    return _remark(shortened(", ".join(names), SMALL, 2.7 * WIDTH))


def _left_out(text: str, count: int) -> Iterator[Band]:
    if count > 0:
        yield Band((Cell(text.format(n=count), type=TextStyle(8.5, True)),), 3, 0)


def _by_message(alerts: Sequence[EarlierAlert], *, findings: bool) -> dict[str, list[EarlierAlert]]:
    """An attempt, however long ago, comes before anything newer."""
    found: dict[str, list[EarlierAlert]] = {}
    for alert in sorted(alerts, key=lambda each: (not each.has_deadline, each.lapsed)):
        if alert.is_finding == findings:
            found.setdefault(alert.text, []).append(alert)
    return found


def _risk(alerts: Sequence[EarlierAlert], room: _Room) -> Iterator[Band]:
    yield from _heading(_("History of risk"))
    findings, others = (list(_by_message(alerts, findings=each).items()) for each in (True, False))
    if others and not findings:
        text = _("The answers raised the alerts below. None is classed as urgent, but each may mean a risk.")
        yield Band((Cell(text),))
    elif not findings:
        yield Band((Cell(_("No safety finding is recorded. That does not rule out a risk.")),))
    for message, alike in findings[: room.findings]:
        total = _("At least {n} in all").format(n=least_total(alike)) if least_total(alike) else ""
        when = "\n".join(filter(None, [_when(alike), total]))
        cells = (Cell(message, INSET, 226, STRONG, "danger"), Cell(when, 238, WIDTH - 238, _TABLE))
        yield Band(cells, 2, 2, "danger")
    count = len(findings) - room.findings
    text = ngettext(
        "{n} more kind of finding is left out. Ask the site.",
        "{n} more kinds of finding are left out. Ask the site.",
        count,
    )
    yield from _left_out(text, count)
    for message, alike in others[: room.alerts]:
        cells = (Cell(message, INSET, 226, _TABLE), Cell(_when(alike), 238, WIDTH - 238, _TABLE))
        yield Band(cells, 1.5, 1.5, rule="light")
    count = len(others) - room.alerts
    yield from _left_out(
        ngettext("{n} lesser alert is left out.", "{n} lesser alerts are left out.", count), count
    )
    if any(each.lapsed for each in alerts):
        yield _remark(_("A removed finding may still be true. Ask the site."))
    if alerts:
        yield _remark(
            _(
                "An event may have happened long before it was recorded, "
                "and one line may stand for several events."
            )
        )


def _when(alike: Sequence[EarlierAlert]) -> str:
    """Pairs each recording with its own event's date, so that a new event is not taken for an old one."""
    newest = sorted({(each.date, each.happened or "") for each in alike}, reverse=True)
    count = len(newest[_MOST_DATES:])
    earlier = ngettext("and {n} earlier", "and {n} earlier", count).format(n=count) if count else ""
    if not any(happened for _day, happened in newest):
        days = ", ".join(str(day) for day, _happened in newest[:_MOST_DATES])
        return _("Recorded {dates}").format(dates=f"{days} {earlier}".strip())
    dated, undated = (
        _("Recorded {date}, happened {happened}"),
        _("Recorded {date}, the event's date is not given"),
    )
    lines = [(dated if happened else undated).format(date=day, happened=happened) for day, happened in newest]
    return "\n".join(filter(None, [*lines[:_MOST_DATES], earlier]))


def _medication(medication: Medication, room: int) -> Iterator[Band]:
    yield from _heading(_("Current medication"))
    yield from map(_drug, medication.drugs[:room])
    if rest := medication.drugs[room:]:
        text = ngettext(
            "{n} more drug is left out. Ask the site for the whole list.",
            "{n} more drugs are left out. Ask the site for the whole list.",
            len(rest),
        )
        yield from _left_out(text, len(rest))
        yield _names([each.name for each in rest])
    if remarks := " ".join(medication.remarks):
        yield _remark(remarks) if medication.drugs else Band((Cell(remarks),))


def _drug(drug: Drug) -> Band:
    name = TextStyle(_TABLE.size, True)
    cells = (
        Cell(shortened(drug.name, name, 260), INSET, 150, name),
        Cell(drug.dose, 162, 70, _TABLE),
        Cell("\n".join(filter(None, [drug.schedule, drug.doubt])), 238, WIDTH - 238, _TABLE),
    )
    return Band(cells, 1.5, 1.5, rule="light")


def _scores(scores: Scores, room: int) -> Iterator[Band]:
    yield from _heading(_("Scores over time"))
    visits, shown = _kept_visits(scores), scores.main_first[:room]
    if not scores.series:
        yield Band((Cell(_("No score is recorded.")),))
    if shown:
        dates = [f"{each.date}{'*' if _provisional(each) else ''}" for each in visits]
        yield Band(_columns(dates, TextStyle(7, True)), 2.5, 2.5, "plain")
        yield from (_score_row(each, visits, each in scores.main) for each in shown)
    count = len(scores.series) - len(shown)
    yield from _left_out(
        ngettext("{n} more score is left out.", "{n} more scores are left out.", count), count
    )
    if rest := [each.title for each in scores.series if each not in shown]:
        yield _names(rest)
    if shown and (dropped := [str(each.date) for each in scores.visits if each not in visits]):
        text = ngettext("{n} visit is left out.", "{n} visits are left out.", len(dropped))
        yield from _left_out(text, len(dropped))
        yield _names(dropped)
    skipped = (
        f"{each.number}† {each.meaning}." for series in shown for each in series.values if each.skipped
    )
    remarks = [
        *dict.fromkeys(skipped),
        _("* Not signed or in conflict, so it may still change.")
        if shown and any(map(_provisional, visits))
        else "",
        *scores.remarks,
    ]
    if said := "   ".join(filter(None, remarks)):
        yield _remark(said)


def _kept_visits(scores: Scores) -> list[RecordSummary]:
    """Keeps the latest scores, then the visits with findings, then the first scores and the newer ones."""
    with_values = {value.visit for series in scores.series for value in series.values}
    scored = [each.id for each in scores.visits if each.id in with_values]
    findings = [each for each in scores.alerts if each.is_finding]
    preferred = (
        scored[-1:],
        {scores.visit_of(each) for each in findings if each.deadline},
        {scores.visit_of(each) for each in findings},
        scored[:1],
        scored,
    )
    ranked = sorted(scores.visits, key=lambda visit: ([visit.id in each for each in preferred], visit.date))
    return [each for each in scores.visits if each in ranked[-_MOST_VISITS:]]


def _provisional(visit: RecordSummary) -> bool:
    return visit.conflict or not visit.signed


def _score_row(series: ScoreSeries, visits: Sequence[RecordSummary], main: bool) -> Band:
    numbers = {each.visit: f"{each.number}{'†' if each.skipped else ''}" for each in series.values}
    style = TextStyle(_TABLE.size, main)
    name = f"{series.title}  ·  {series.source_and_range}".rstrip(" ·")
    label = Cell(
        name,
        INSET,
        WIDTH - 2 * INSET - len(visits) * _COLUMN,
        TextStyle(8),
        bold_start=len(series.title) if main else 0,
    )
    begun = _("In progress")
    texts = [numbers.get(each.id, begun if each.id in series.in_progress else "–") for each in visits]
    cells = (
        replace(each, type=TextStyle(7)) if each.text == begun else each for each in _columns(texts, style)
    )
    return Band((label, *cells), 1.5, 1.5, rule="light")


def _columns(texts: Sequence[str], style: TextStyle) -> tuple[Cell, ...]:
    left = WIDTH - INSET - len(texts) * _COLUMN
    return tuple(
        Cell(text, left + at * _COLUMN, _COLUMN, style, at_end=True) for at, text in enumerate(texts)
    )
