"""A made-up HDClarity participant at a real site, who is eligible at each visit but for the answers given."""

from datetime import date

from forms.answers import ROW, Answer, Exceptional
from store.records import participants, readiness, record_forms
from tests.support.exports import export, table
from tests.support.hdclarity import eligible_answers
from tests.support.sites import PARTICIPANT, HandClock, as_answers, key

NOT_APPLICABLE = Answer(exceptional=Exceptional.NOT_APPLICABLE, reason="Not done")
CALL = {"phone.pc1": 1, "phone.pc2": 0}
NO_CSF = {"csf.lblpvol": 0, "csf.lblpvolu": 0, "csf.csfpartial": 1, "csf.lblpcnt": 3}


class Participant:
    def __init__(self, new_site, study="hdclarity"):
        self.site = new_site(study, clock=HandClock("2029-01-01T10:00:00+01:00"))

    def begins(self, visit_type, day, given=None, without=()):
        """Starts a visit and enters these answers. The forms `without` are deactivated."""
        day = date.fromisoformat(day)
        record = self.site.start(PARTICIPANT, visit_type, day)
        for form in without:
            record_forms.deactivate(self.site.session, record, form, "Not done")
        answers = eligible_answers(visit_type, day) | as_answers(given or {})
        self.site.answer(
            record, {place: each for place, each in answers.items() if place.form not in without}
        )
        return record

    def attends(self, visit_type, day, given=None, without=()):
        """Enters a whole visit and signs it."""
        record = self.begins(visit_type, day, given, without)
        if "Sampling" in visit_type and "csf" not in [*self.forms(record), *without]:
            record_forms.deactivate(self.site.session, record, "csf", "Not done")
        self.site.fill(record)
        self.site.sign(record)
        return record

    def has_event(self, day, log, report=None):
        """Signs an Events log with one adverse event, and with its report if there is one."""
        record = self.site.start(PARTICIPANT, "Events", date.fromisoformat(day))
        dates = {"aedat": day, "aestdat": day, "aeongo": 0, "aeendat": day}
        rows = {f"aelog.{name}.1": each for name, each in (dates | log).items()}
        self.site.answer(record, {"aelog.aeyn": 1, "aelog.events.1": ROW, **rows})
        if report:
            record_forms.include(self.site.session, record, "sae")
            rows = {f"sae.{name}.1": each for name, each in (dates | report).items()}
            self.site.answer(record, {"sae.reports.1": ROW, **rows})
        self.site.sign(self.site.fill(record))
        return record

    @property
    def state(self):
        return participants.view(self.site.session, PARTICIPANT).state

    @property
    def due(self):
        """By visit type: the first and the last day of its window."""
        windows = participants.view(self.site.session, PARTICIPANT).due
        return {each.visit_type: (str(each.opens), str(each.closes)) for each in windows}

    def value(self, record, name):
        return self.site.view(record).evaluation.value(key(name))

    def forms(self, record):
        evaluation = self.site.view(record).evaluation
        return [form for form in evaluation.forms if evaluation.applies(form)]

    def objections(self, record):
        """What stops signing, and what only warns."""
        review = readiness.review(self.site.session, record)
        return tuple(" ".join(each.message for each in items) for items in review)

    def exported(self, format, file, columns):
        """These columns of each row, from the signed records alone."""
        folder, report = export(self.site, format, drafts=False)
        assert report.faults == []
        rows = [
            " ".join(row[name] or "-" for name in columns.split()) for row in table(folder / f"{file}.csv")
        ]
        for path in report.files:
            path.unlink()
        return rows

    @property
    def status_in_dataset(self):
        (status,) = set(self.exported("pds", "participation", "subjstat"))
        return status
