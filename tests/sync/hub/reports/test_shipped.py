import pytest

from forms.engine.examples import example_record
from forms.loading import load_study
from sync.hub.reports import saving, versions
from sync.hub.web import report_entries
from tests.support.reports import ReportPage, new_monitor
from tests.support.wire import WireDevice


@pytest.mark.parametrize("name", ["enroll-hd", "hdclarity"])
def test_every_shipped_report_can_be_completed_on_its_page(new_hub, model, name):
    hub = new_hub(study := load_study(name))
    device, monitor = WireDevice(hub, study=name), new_monitor(hub)
    for form, (visit_type, *_others) in study.spec.reports.items():
        kind = study.visits[visit_type].kind
        device.sync(signed := device.signed(model, study=name, spec=study.hash, type=visit_type, kind=kind))
        with hub.hub.read() as db:
            visit = versions.monitored(hub.hub, db, signed.payload.record)
        example = example_record(visit.blank.evaluate(saving.context_of(hub.hub, visit.record), {}), 1)
        typed = {report_entries.control("value", key): each.value for key, each in example.answers.items()}
        page = ReportPage(monitor, visit.record.id)
        page.show(monitor.post(f"/visits/{visit.record.id}/report", **page.posted | typed)).complete()
        assert page.versions == ["Version 1 · Completed"], page.texts("//*[@id='problems']")
        assert study.reports[form].title in page.text
