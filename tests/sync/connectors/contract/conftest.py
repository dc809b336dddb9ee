"""The EDCs that the contract is held against. Two are real ones, named by environment variables."""

import os
import secrets

import pytest

from tests.support import odk, redcap
from tests.support.edc_study import kinds, kinds_site, kinds_study, kinds_template, kinds_text  # noqa: F401
from tests.sync.connectors.contract.clinic import Clinic
from tests.sync.connectors.contract.edcs import HubEdc, OdkEdc, RedcapEdc


def named(*variables):
    if not all(map(os.environ.get, variables)):
        pytest.skip(f"no test project is named by {', '.join(variables)}")
    return [os.environ[name] for name in variables]


@pytest.fixture(params=["hub", "redcap", "odk", "real redcap", "real odk"])
def edc(request, kinds, tmp_path, monkeypatch):  # noqa: F811
    """`.server` is None for a real one."""
    match request.param:
        case "hub":
            yield HubEdc(request.getfixturevalue("new_hub")(study=kinds), kinds)
        case "redcap":
            monkeypatch.setattr("sync.connectors.redcap.pace.BURST", 10_000)
            with redcap.generated_project(kinds) as server:
                yield RedcapEdc(server.url, redcap.TOKEN, kinds, server)
        case "odk":
            with (
                odk.Central() as server,
                OdkEdc(server.url, odk.EMAIL, odk.PASSWORD, kinds, server) as central,
            ):
                yield central
        case "real redcap":
            yield RedcapEdc(*named("VISITBOOK_TEST_REDCAP", "VISITBOOK_TEST_REDCAP_TOKEN"), kinds)
        case "real odk":
            login = named("VISITBOOK_TEST_ODK", "VISITBOOK_TEST_ODK_EMAIL", "VISITBOOK_TEST_ODK_PASSWORD")
            # A form of its own, which is deleted afterwards.
            own = kinds_text("study").replace('"kinds"', f'"test-{secrets.token_hex(4)}"')
            with OdkEdc(*login, kinds_study(tmp_path / "study", study=own)) as central:
                yield central


@pytest.fixture
def new_clinic(request, edc, new_site):
    """Laptops of one site. Its name and its participant are new to a real test project."""
    ready = [request.getfixturevalue("kinds_site")] if edc.server else []
    name = ready[0].casebook.site if ready else f"T{secrets.token_hex(4).upper()}"

    def make(url=None):
        site = ready.pop() if ready else new_site(edc.study, site=name)
        edc.connect(site, url)
        return Clinic(site, edc, f"{name}-1")

    return make


@pytest.fixture
def clinic(new_clinic):
    return new_clinic()
