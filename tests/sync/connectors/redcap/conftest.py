from tests.support.edc_study import kinds, kinds_site, kinds_template  # noqa: F401
