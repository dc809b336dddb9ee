import json

import pytest

from store.delivery import outbox
from tests.support.delivery import SCORE, URGENT, draft, small_study
from tests.support.hubs import postgres_database
from tests.support.sites import Site
from tests.support.wire import WireDevice

NAMING = "Came with <b>Erika Beispiel</b> & <script>document.title = 'ran'</script>"


@pytest.fixture(scope="session")
def models(tmp_path_factory, quick_passwords):
    """Two visits as a real casebook signs them: a plain one with a remark, and one with an urgent alert."""
    site = Site.create(tmp_path_factory.mktemp("models") / "site", small_study())
    plain, urgent = draft(site, 1), draft(site, 2)
    site.answer(plain, {"sheet.remark": NAMING})
    site.answer(urgent, {SCORE: URGENT})
    yield [outbox.envelope(site.casebook, site.sign(record)) for record in (plain, urgent)]
    site.close()


@pytest.fixture
def model(models):
    return models[0]


@pytest.fixture
def database(request):
    if getattr(request, "param", "sqlite") == "sqlite":
        yield None
    else:
        with postgres_database() as url:
            yield url


on_both_databases = pytest.mark.parametrize("database", ["sqlite", "postgres"], indirect=True)


@pytest.fixture
def hub(database, new_hub):
    return new_hub(small_study(), database=database)


def with_answers(model, **answers):
    [form] = json.loads(model.signed)["forms"]
    return [form | {"answers": form["answers"] | answers}]


def enrolled(hub, site="S01", **options):
    return WireDevice(hub, site, study="test", **options)


@pytest.fixture
def one(hub):
    return enrolled(hub)


@pytest.fixture
def two(hub):
    """Of the same site."""
    return enrolled(hub)


@pytest.fixture
def stranger(hub):
    return enrolled(hub, "S02")
