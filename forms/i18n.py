"""The language of the interface. Mark text with `_("… {name}").format(name=…)`."""

import gettext
from pathlib import Path

import resources

LANGUAGES = {"en": "English", "de": "Deutsch", "es": "Español"}

_catalogue: gettext.NullTranslations = gettext.NullTranslations()
_language = "en"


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


def language() -> str:
    return _language


def _(message: str) -> str:
    return _catalogue.gettext(message)


def pgettext(context: str, message: str) -> str:
    """For an English word with two meanings, such as a noun that is also a button's verb."""
    return _catalogue.pgettext(context, message)


def ngettext(singular: str, plural: str, count: int) -> str:
    return _catalogue.ngettext(singular, plural, count)


def N_(message: str) -> str:
    """Mark a constant for the catalogue; pass it through `_` where it is shown."""
    return message
