"""The shipped studies, whole, in the EDCs that take columns."""

import secrets
import shutil

import pytest

from forms.bundle import shipped_studies
from forms.loading import load_study
from forms.values import column_text
from sync import connection
from sync.reconciliation import reconcile
from sync.rounds import sync_now
from tests.support import redcap
from tests.sync.contract.edcs import OdkEdc, only


def fullest_visit(site, study):
    """Signed. Returns the record, and its single values by key."""
    visit_type = max(study.visits, key=lambda name: len(study.visit_forms(name)))
    record = site.signed_visit(study.spec.participant_example, visit_type)
    evaluation = site.view(record).evaluation
    data = {key: answer for form in evaluation.forms for key, answer in evaluation.data(form).items()}
    plain = {key: answer for key, answer in data.items() if study.field(key).type != "multi" and not key.row}
    assert len(plain) > 30
    return record, plain


@pytest.mark.parametrize("name", shipped_studies())
def test_a_whole_visit_arrives_in_a_generated_redcap_project(new_site, name):
    study = load_study(name)
    site = new_site(study)
    _record, answers = fullest_visit(site, study)
    with redcap.generated_project(study) as server:
        connection.connect(site.session, server.url, redcap.TOKEN, "redcap")
        assert sync_now(site.session).complete and reconcile(site.session).agrees
    held = {column: value for row in server.rows.values() for column, value in row.items()}
    for key, answer in answers.items():
        column = f"{study.forms[key.form].prefix}_{key.variable}".replace("__", "_")
        assert held[column].replace(" ", "T").startswith(answer.value.replace(" ", "T")), key


@only("odk")
@pytest.mark.parametrize("name", shipped_studies())
def test_a_whole_visit_arrives_in_central(edc, new_site, tmp_path, name):
    study = load_study(name)
    if not edc.server:
        # Under another name, so that a real project's own form is left alone.
        folder = shutil.copytree(shipped_studies()[name], tmp_path / name)
        text = (folder / "study.toml").read_text(encoding="utf-8")
        own = text.replace(f'id = "{name}"', f'id = "test-{secrets.token_hex(4)}"')
        (folder / "study.toml").write_text(own, encoding="utf-8")
        study = load_study(folder)
        assert study.id != name
    site = new_site(study)
    record, answers = fullest_visit(site, study)
    with OdkEdc(edc.url, edc.options["email"], edc.secret, study) as central:
        central.connect(site)
        assert sync_now(site.session).complete and reconcile(site.session).agrees
        data = central.xml(record)
    for key, answer in answers.items():
        assert data.findtext(f"{key.form}/{key.variable}") == column_text(study.field(key), answer)
