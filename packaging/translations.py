"""Brings the catalogues in resources/translations up to date with the source, and compiles them.

python packaging/translations.py
"""

import sys
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from string import Formatter

from babel.messages import Catalog, Message
from babel.messages.extract import extract_from_dir
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

from forms.i18n import LANGUAGES

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "resources" / "translations"
TRANSLATED = [language for language in LANGUAGES if language != "en"]
_PACKAGES = ("desktop", "forms", "store", "sync", "visitbook")
_MARKERS = {"_": None, "N_": None, "ngettext": (1, 2), "pgettext": ((1, "c"), 2)}


def extract() -> Catalog:
    """Places have no line numbers, which would change with every edit."""
    template = Catalog()
    for package in _PACKAGES:
        for file, _line, text, _comments, context in extract_from_dir(ROOT / package, keywords=_MARKERS):
            template.add(text, locations=[(Path(package, file).as_posix(), 0)], context=context)
    return template


def read(language: str) -> Catalog:
    if not (path := FOLDER / f"{language}.po").exists():
        return Catalog(locale=language, project="Visitbook", fuzzy=False)
    return read_po(BytesIO(path.read_bytes()), abort_invalid=True)


def compiled(catalogue: Catalog) -> bytes:
    write_mo(out := BytesIO(), catalogue)
    return out.getvalue()


def faults(template: Catalog, catalogue: Catalog) -> Iterator[str]:
    for marked in filter(lambda message: message.id, template):
        found = catalogue.get(marked.id, marked.context)
        if not found or found.fuzzy or found.id != marked.id or not all(_forms(found.string)):
            yield f"not translated: {marked.id!r}"
        elif not _keeps_places(found):
            yield f"other placeholders: {marked.id!r}"


def _keeps_places(message: Message) -> bool:
    sources = _forms(message.id)
    return all(
        _places(text) == _places(sources[min(number, len(sources) - 1)])
        for number, text in enumerate(_forms(message.string))
    )


def _forms(text: str | tuple[str, ...] | list[str] | None) -> tuple[str, ...]:
    return tuple(text) if isinstance(text, tuple | list) else (text or "",)


def _places(text: str) -> set[str] | None:
    try:
        return {name for _text, name, _format, _conversion in Formatter().parse(text) if name is not None}
    except ValueError:
        return None


def main() -> int:
    template, problems = extract(), []
    for language in TRANSLATED:
        catalogue = read(language)
        catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
        with (FOLDER / f"{language}.po").open("wb") as file:
            write_po(file, catalogue, width=110, ignore_obsolete=True, include_lineno=False)
        (FOLDER / f"{language}.mo").write_bytes(compiled(read(language)))
        problems += [f"{language}.po: {fault}" for fault in faults(template, catalogue)]
    print(*problems or ["The catalogues are complete."], sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
