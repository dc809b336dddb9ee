from datetime import date

import pytest

from desktop.form.view import FormView
from forms.answers import Key
from forms.engine.evaluation import Context, Evaluation
from forms.loading import load_study
from tests.support.keyboard import Hands, Keyboard, show

TODAY = date(2026, 6, 15)
STUDY = 'id = "kinds"\ntitle = "Kinds"\n[[visits]]\nname = "Only"\nforms = ["kinds"]\n'
KINDS = """
title = "Every kind of field"

[choices]
grades = { 0 = "None", 1 = "Some", 2 = "Much" }
senses = { 1 = "Hearing", 2 = "Sight", 3 = "Touch" }

[choices.months]
1 = "January"
2 = "February"
3 = "March"
4 = "April"
5 = "May"
6 = "June"
7 = "July"
8 = "August"
9 = "September"
10 = "October"
11 = "November"
12 = "December"
99 = "Août"

[[items]]
label = "Choices"
items = [
  { name = "grade", label = "Grade", choices = "grades", help = "Now.", paper_marks = { 9 = "missing" } },
  { name = "many", label = "Two digits", choices = { 1 = "One", 2 = "Two", 10 = "Ten", 11 = "Eleven" } },
  { name = "gate", label = "Smokes", type = "yesno" },
  { name = "packs", label = "Packs a day", type = "integer", min = 1, max = 9, show_if = "gate == yes" },
  { name = "senses", label = "Senses", type = "multi", choices = "senses" },
  { name = "month", label = "Month", choices = "months" },
]

[[items]]
label = "Typed"
items = [
  { name = "weight", label = "Weight", type = "decimal", unit = "kg", min = 1, max = 300 },
  { name = "twice", label = "Twice that", compute = "weight * 2", score = true },
  { name = "day", label = "Day", type = "date" },
  { name = "onset", label = "Onset", type = "partial_date" },
  { name = "clock", label = "Time", type = "time" },
  { name = "moment", label = "Moment", type = "datetime" },
  { name = "words", label = "Words found", type = "integer", countdown = 60 },
  { note = "Read <b>this</b> aloud." },
  { name = "comment", label = "<b>Comment</b> & more", lines = 3 },
]

[[items]]
name = "drugs"
label = "Drugs"
repeat = true
items = [{ name = "drug", label = "Name" }, { name = "ongoing", label = "Ongoing", type = "yesno" }]
"""


def write_study(folder, form=KINDS):
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    (folder / "kinds.toml").write_text(form, encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def kinds(tmp_path_factory):
    return load_study(write_study(tmp_path_factory.mktemp("kinds")))


class Screen(Keyboard):
    """A form on screen over a bare evaluation."""

    def __init__(self, study, form, size=(780, 600), **options):
        self.form, self.evaluation = form, Evaluation(study, [form], Context(TODAY, visit_date=TODAY))
        self.view = show(FormView(self.evaluation, form, self.evaluation.change, **options), *size)
        super().__init__(self.view)
        self.view.enter()
        self.hands = Hands(self.view)

    def key(self, variable, row=0):
        return Key(self.form, variable, row)

    def at(self, variable):
        self.view.go_to(self.key(variable))
        return self.view.control(self.key(variable))

    def value(self, variable, row=0):
        return self.evaluation.value(self.key(variable, row))

    def given(self):
        return {key.variable: answer.value for key, answer in self.evaluation.answers.items()}

    def option(self, variable, code):
        """Where that option is on the screen."""
        control = self.view.control(self.key(variable))
        return self.hands.spot(control, control.place_of(code).center())

    def said(self, variable):
        return [remark.text for remark in self.view.control(self.key(variable)).parent().remarks]

    @property
    def current(self):
        assert self.view.control(self.view.context.current).isAncestorOf(self.target())
        return self.view.context.current.variable


@pytest.fixture
def open_form(qtbot, kinds):
    screens = []

    def opened(study=kinds, form="kinds", **options):
        screens.append(Screen(study, form, **options))
        qtbot.addWidget(screens[-1].view)
        return screens[-1]

    return opened


@pytest.fixture(scope="session")
def enroll():
    return load_study("enroll-hd")


@pytest.fixture
def screen(open_form):
    return open_form()
