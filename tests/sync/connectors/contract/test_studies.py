"""The shipped studies, whole, in the EDCs that take columns."""

import secrets
import shutil

import pytest

from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from forms.values import column_text
from sync.client import connection
from sync.client.reconciliation import reconcile
from sync.client.rounds import sync_now
from tests.support import redcap
from tests.sync.connectors.contract.edcs import OdkEdc, only


def renamed(name, folder):
    """So that a real project's own form is left alone."""
    path = shutil.copytree(shipped_studies()[name], folder) / "study.toml"
    own = path.read_text(encoding="utf-8").replace(f'id = "{name}"', f'id = "test-{secrets.token_hex(4)}"')
    path.write_text(own, encoding="utf-8")
    study = load_study(folder)
    assert study.id != name
    return study


@only("odk")
@pytest.mark.parametrize("name", shipped_studies())
def test_a_whole_visit_arrives_in_redcap_and_after_a_change_of_edc_in_central(edc, new_site, tmp_path, name):
    study = load_study(name) if edc.server else renamed(name, tmp_path / name)
    site, fullest = new_site(study), max(study.visits, key=lambda visit: len(study.visit_forms(visit)))
    record = site.signed_visit(study.spec.participant_example, fullest)
    with redcap.generated_project(study) as project:
        connection.connect(site.session, project.url, redcap.TOKEN, "redcap")
        assert sync_now(site.session).sent == 1 and reconcile(site.session).agrees
    with OdkEdc(edc.url, edc.options["email"], edc.secret, study) as central:
        central.connect(site)
        assert sync_now(site.session).sent == 1 and reconcile(site.session).agrees
        submission = central.xml(record)

    columns = {column: value for row in project.rows.values() for column, value in row.items()}
    evaluation = site.view(record).evaluation
    data = {key: answer for form in evaluation.forms for key, answer in evaluation.data(form).items()}
    plain = {key: answer for key, answer in data.items() if study.field(key).type != "multi" and not key.row}
    assert len(plain) > 30
    for key, answer in plain.items():
        held = columns[f"{study.forms[key.form].prefix}_{key.variable}".replace("__", "_")]
        if study.field(key).type == "datetime":
            held = held.replace(" ", "T")[: len(answer.value)]
        assert held == answer.value, key
        assert submission.findtext(f"{key.form}/{key.variable}") == column_text(study.field(key), answer)
