"""The page on which a monitor reads and fills in the monitoring report of a visit."""

from dataclasses import dataclass, field
from typing import Annotated

import anyio
from fastapi import APIRouter, Query, Request, Response

from forms import values
from forms.answers import Key
from forms.errors import Refused
from store.errors import WrongPassword
from store.identifiers import RecordId
from store.signed.payload import short_name
from sync.hub.errors import NotFound, TooFast, Unavailable
from sync.hub.reports import saving, versions
from sync.hub.reports.versions import MonitoredVisit, Report, Template, Version
from sync.hub.web import login, report_entries, report_sheet
from sync.hub.web.access import LOGIN_CHANGED, Form, LoggedIn, NotLoggedIn, PostedReport, Viewer, viewer_of
from sync.hub.web.rendering import bare_page, go_to, page
from sync.hub.web.report_entries import A_ROW, Entries
from sync.hub.web.report_sheet import Sheet
from sync.hub.web.visit import visit_of

router = APIRouter()
_SAVING = ("save", "complete")


@router.get("/visits/{record_id}/report")
def show(
    viewer: LoggedIn,
    record_id: RecordId,
    report_id: Annotated[str, Query(alias="report")] = "",
    version: int = 0,
    change: bool = False,
    saved: bool = False,
) -> Response:
    visit = _monitored(viewer, record_id)
    report = visit.report(report_id)
    shown = report and (report.version(version) if version else report.latest)
    if version and not shown:
        raise NotFound("The report has no such version.")
    template = visit.template(report)
    if not template or visit.record.identity.void or version or (shown and shown.row.complete and not change):
        sheet = Sheet(shown.template.form, shown.evaluation, {}) if shown else None
        return _page(viewer, visit, report, 200, sheet=sheet, shown=shown, editor=None)
    editor = _Editor(
        viewer, visit, report, template, report_entries.of_answers(shown.answers if shown else {})
    )
    if not report:
        editor.start()
    editor.notice = "The draft is saved." if saved and report else ""
    return editor.page()


@router.post("/visits/{record_id}/report")
def act(request: Request, record_id: RecordId, form: PostedReport) -> Response:
    try:
        viewer = viewer_of(request)
    except NotLoggedIn:
        return _login_with_entries(record_id, form)
    return _act(viewer, record_id, form, form["action"])


@router.post("/visits/{record_id}/report/resume")
async def resume(request: Request, record_id: RecordId, form: PostedReport) -> Response:
    """Logs in again, and shows the report with what was typed before the login ended."""
    if not form["visit"]:
        raise NotLoggedIn
    if form["action"] == LOGIN_CHANGED:
        return await anyio.to_thread.run_sync(act, request, record_id, form)
    try:
        secret = await login.new_login(request, form)
    except (WrongPassword, TooFast) as refusal:
        return _login_with_entries(
            record_id, form, 429 if isinstance(refusal, TooFast) else 403, str(refusal)
        )
    response = await anyio.to_thread.run_sync(lambda: _act(viewer_of(request, secret), record_id, form, ""))
    return login.with_cookie(request, response, secret)


def _login_with_entries(record_id: RecordId, form: Form, status: int = 403, refusal: str = "") -> Response:
    if not form["visit"]:
        raise NotLoggedIn
    kept = {name: text for name, text in form.items() if name not in ("user", "password", "action")}
    return bare_page("report_login", status, record=record_id, kept=kept, user=form["user"], refusal=refusal)


def _monitored(viewer: Viewer, record_id: RecordId) -> MonitoredVisit:
    record = viewer.record(record_id)
    with viewer.hub.read() as db:
        return versions.monitored(viewer.hub, db, record.id)


def _act(viewer: Viewer, record_id: RecordId, form: Form, action: str) -> Response:
    editor = _posted_editor(viewer, record_id, form)
    sheet, refusal, began = editor.sheet(), "", _began(form)
    if action == LOGIN_CHANGED:
        refusal = "Nothing was saved, because you have logged in again since this page was shown. Try again."
    elif action not in _SAVING:
        editor.change_rows(action)
    elif not sheet.readable:
        refusal = "Nothing was saved. Please correct the entries that are marked."
    elif (
        action == "complete" and not sheet.blocking and set(sheet.presented) - set(form["presented"].split())
    ):
        refusal = "Nothing was saved yet. Your answers brought a new question or a warning. Look at it first."
    else:
        complete, answers = action == "complete", sheet.evaluation.answers
        given = saving.Submission(answers, complete, form["visit"], form["report"], began, form["reason"])
        try:
            saved = saving.save(viewer.hub, record_id, viewer.monitor, given)
        except Unavailable:
            editor.refusal = "The hub cannot use its database just now, and nothing was saved. Try again."
            return editor.page(503)
        except Refused as cause:
            editor, refusal = _posted_editor(viewer, record_id, form), str(cause)
        else:
            return go_to(f"/visits/{record_id}/report?report={saved}" + ("" if complete else "&saved=1"))
    editor.refusal = refusal
    return editor.page(409 if editor.catch_up(form, began) else 400 if refusal else 200)


def _began(form: Form) -> int:
    number = form["version"]
    return int(number) if number.isascii() and number.isdecimal() and len(number) < 10 else 0


def _posted_editor(viewer: Viewer, record_id: RecordId, form: Form) -> "_Editor":
    visit = _monitored(viewer, record_id)
    report = visit.report(form["report"])
    template = visit.template(report) or saving.writable(visit, report)
    editor = _Editor(viewer, visit, report, template, report_entries.posted(template.form, form))
    editor.strict = bool(form["strict"]) or form["action"] == "complete"
    editor.reason, editor.unsaved = form["reason"], True
    editor.began = (form["report"], _began(form), form["visit"])
    return editor


@dataclass
class _Editor:
    """A report that is being filled in. All of its state travels in the page's form."""

    viewer: Viewer
    visit: MonitoredVisit
    report: Report | None
    template: Template
    entries: Entries
    reason: str = ""
    strict: bool = False
    unsaved: bool = False
    notice: str = ""
    refusal: str = ""
    theirs: dict[Key, str] = field(default_factory=dict)
    began: tuple[str, int, str] | None = None
    """The report, its version and the visit's mark on which the entries rest, if not the present ones."""

    @property
    def basis(self) -> tuple[str, int, str]:
        report = self.report
        present = (report.id, report.latest.row.number) if report else ("", 0)
        return self.began or (*present, self.visit.mark)

    @property
    def needs_reason(self) -> bool:
        return bool(self.report and self.report.latest.row.complete)

    def sheet(self) -> Sheet:
        answers, unreadable = report_entries.answers_of(self.template.form, self.entries)
        evaluation = self.template.evaluate(saving.context_of(self.viewer.hub, self.visit.record), answers)
        return Sheet(self.template.form, evaluation, self.entries, unreadable, self.strict, self.theirs)

    def start(self) -> None:
        self._fill_defaults(0)
        for name, group in self.template.form.repeats.items():
            for _row in range(group.spec.min_rows):
                self.change_rows(f"add {name}")

    def change_rows(self, action: str) -> None:
        form, (verb, _space, name) = self.template.form, action.partition(" ")
        if verb == "add" and (group := form.repeats.get(name)):
            if len(report_entries.rows(self.entries, name)) < group.spec.max_rows:
                self.entries[group.key(row := report_entries.next_row(self.entries, name))] = A_ROW
                self._fill_defaults(row, name)
        elif verb == "remove":
            for key in [key for key in self.entries if short_name(key) == name]:
                self.entries = report_entries.without_row(form, self.entries, key)

    def _fill_defaults(self, row: int, group: str | None = None) -> None:
        form = self.template.form
        defaults = self.sheet().evaluation.defaults(form.name, {"name": self.viewer.monitor.name}, "en", row)
        own = {key: answer for key, answer in defaults.items() if form.fields[key.variable].repeat == group}
        self.entries |= report_entries.of_answers(own)

    def catch_up(self, form: Form, began: int) -> bool:
        """After a refused save, takes in what has happened since the monitor began, if anything has."""
        report, news = self.report, []
        if not self.refusal:
            return False
        if report and saving.is_overtaken(report, form["report"], began):
            self._join(report.version(began) if report.id == form["report"] else None, report.latest)
            news.append(
                f"{report.latest.row.name} has saved this report meanwhile. Their changes are now joined "
                "with yours below, and marked."
            )
        if form["visit"] != self.visit.mark:
            news.append("The site has amended this record meanwhile. Look at its answers again.")
        if news:
            self.refusal, self.began = " ".join(["Nothing was saved yet.", *news, "Then save again."]), None
        return bool(news)

    def _join(self, began: Version | None, latest: Version) -> None:
        form, before = self.template.form, report_entries.of_answers(began.answers if began else {})
        theirs = report_entries.of_answers(latest.answers)
        self.entries, disputed = report_entries.joined(form, before, self.entries, theirs)
        for key in (key for key in before | theirs if key.variable in form.fields):
            if key in disputed:
                answer = values.describe(form.fields[key.variable], latest.answers.get(key)) or "No answer"
                self.theirs[key] = f"{latest.row.name} saved “{answer}”. Saving again replaces that."
            elif before.get(key) != theirs.get(key):
                self.theirs[key] = f"Changed by {latest.row.name}."

    def page(self, status: int = 200) -> Response:
        shown = self.report.latest if self.report else None
        more = {"sheet": self.sheet(), "shown": shown, "editor": self, "refusal": self.refusal}
        return _page(self.viewer, self.visit, self.report, status, **more)


def _page(
    viewer: Viewer, visit: MonitoredVisit, report: Report | None, status: int, **more: object
) -> Response:
    changes = {each.row.number: _changes(report, each) for each in report.versions} if report else {}
    more |= {"visit": visit_of(viewer, visit.record), "monitored": visit, "report": report}
    return page(viewer, "report", status, changes=changes, **more)


def _changes(report: Report, version: Version) -> list[tuple[str, str, str]]:
    form = version.template.form
    return [
        (report_sheet.title(form, key), values.describe(item, old), values.describe(item, new))
        for key, old, new in report.changes(version)
        for item in [form.fields[key.variable]]
    ]
