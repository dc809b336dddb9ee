import pytest

from forms.loading import load_study


@pytest.fixture(scope="session")
def enroll():
    return load_study("enroll-hd")


@pytest.fixture(scope="session")
def clarity():
    return load_study("hdclarity")
