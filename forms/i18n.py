"""The language of the interface. Mark text with `_("… {name}").format(name=…)`."""

import gettext
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import resources

LANGUAGES = {"en": "English", "de": "Deutsch", "es": "Español"}

_catalogue: gettext.NullTranslations = gettext.NullTranslations()
_language = "en"
_UNTRANSLATED = gettext.NullTranslations()
_in_english = ContextVar("in_english", default=False)


def set_language(language: str) -> None:
    """Switch to a shipped language, given as `de` or `de_AT`. Any other falls back to English."""
    global _catalogue, _language
    code = language[:2].lower()
    compiled = Path(resources.__file__).parent / "translations" / f"{code}.mo"
    if code in LANGUAGES and compiled.is_file():
        with compiled.open("rb") as source:
            _catalogue, _language = gettext.GNUTranslations(source), code
    else:
        _catalogue, _language = gettext.NullTranslations(), "en"


@contextmanager
def english() -> Iterator[None]:
    """Leave texts untranslated in this thread, for an export. The window keeps its language meanwhile."""
    token = _in_english.set(True)
    try:
        yield
    finally:
        _in_english.reset(token)


def language() -> str:
    return "en" if _in_english.get() else _language


def _current() -> gettext.NullTranslations:
    return _UNTRANSLATED if _in_english.get() else _catalogue


def _(message: str) -> str:
    return _current().gettext(message)


def pgettext(context: str, message: str) -> str:
    """For an English word with two meanings, such as a noun that is also a button's verb."""
    return _current().pgettext(context, message)


def ngettext(singular: str, plural: str, count: int) -> str:
    return _current().ngettext(singular, plural, count)


def N_(message: str) -> str:
    """Mark a constant for the catalogue; pass it through `_` where it is shown."""
    return message
