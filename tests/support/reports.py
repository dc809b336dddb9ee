"""A small study with monitoring reports, and a monitor who fills in their page as a browser would."""

import json
import tomllib
from urllib.parse import urljoin

import lxml.html

from forms.loading import study_from_bundle
from sync.hub.review import monitors
from tests.support.sites import PASSWORD
from tests.sync.hub.web.test_pages import Visitor

CHECK = """
title = "Source check"

[[items]]
name = "day"
type = "date"
label = "Day"
checks = [{ when = "this < visit.date", message = "Before the visit." }]

[[items]]
name = "right"
type = "yesno"
label = "All is right"

[[items]]
name = "fault"
type = "text"
label = "The fault"
show_if = "right == no"

[[items]]
name = "pages"
type = "integer"
label = "Pages"
required = false
checks = [{ when = "this > 50", message = "That is many.", level = "warning" }]

[[items]]
name = "seen"
label = "Seen"
repeat = true
max_rows = 3
choices = { 1 = "Paper", 2 = "Screen" }
items = [
    { name = "what", type = "text", label = "What", required = true },
    { name = "where", type = "multi", label = "Where", required = false },
]
"""
ENOUGH = {"day": "2026-03-05", "right": "1"}


def with_reports(study, *visit_types, report=CHECK, version=None):
    document = json.loads(study.bundle)
    document["study"] |= {"version": version} if version else {}
    later = {"reports": {"check": list(visit_types)}, "report_forms": {"check": tomllib.loads(report)}}
    return study_from_bundle(json.dumps(document | {"later_keys": later}).encode())


def new_monitor(hub, name="Test Monitor", sites=()):
    monitors.add(hub.hub, user := name.split()[-1].lower(), name, PASSWORD, sites)
    (visitor := Visitor(hub)).log_in(user)
    return visitor


class ReportPage:
    """It posts what the page's own form holds, and presses only buttons that the page has."""

    def __init__(self, visitor, record, query=""):
        self.visitor = visitor
        self.show(visitor.get(f"/visits/{record}/report{query}"))

    def show(self, answer):
        self.status, self.url, self.page = answer.status_code, answer.url, lxml.html.fromstring(answer.text)
        return self

    def texts(self, path):
        return [" ".join(each.text_content().split()) for each in self.page.xpath(path)]

    @property
    def text(self):
        return self.texts("//main")[0]

    @property
    def _form(self):
        [form] = self.page.xpath("//main//form")
        return form

    @property
    def posted(self):
        return dict(self._form.form_values())

    @property
    def typed(self):
        prefix = "value."
        return {
            name.removeprefix(prefix): text for name, text in self.posted.items() if text and prefix in name
        }

    def said(self, variable, row=0):
        return self.texts(f"//*[@id='at-{variable}-{row}-said']/p")

    def press(self, label, answers=None, **controls):
        given = {name if "." in name else f"value.{name}": text for name, text in (answers or {}).items()}
        assert given.keys() | controls.keys() <= set(self._form.inputs.keys())
        [button] = self._form.xpath(".//button[normalize-space()=$it or @aria-label=$it]", it=label)
        fields = self.posted | given | controls | {"action": button.get("value", "")}
        address = urljoin(self.url, button.get("formaction") or self._form.action)
        return self.show(self.visitor.session.post(address, fields))

    def add_row(self, answers=None):
        return self.press("Add a row to Seen", answers)

    def save(self, answers=None):
        return self.press("Save draft", answers)

    def complete(self, answers=None):
        return self.press("Complete report", answers)

    def change(self, answers, reason):
        return self.press("Complete again", answers, reason=reason)

    @property
    def shown(self):
        """A report that is only shown, by label."""
        return dict(zip(self.texts("//*[@class='asked']"), self.texts("//*[@class='given']"), strict=True))

    @property
    def versions(self):
        return self.texts("//*[@id='versions']/div/p[1]")
