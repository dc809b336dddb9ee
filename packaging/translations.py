"""Brings the catalogues in resources/translations up to date with the source and the studies.

It also checks and compiles them.

python packaging/translations.py
"""

import lzma
import re
import sys
import tomllib
from collections.abc import Iterator
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path
from string import Formatter

from babel.messages import Catalog, Message
from babel.messages.extract import extract_from_dir
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

from forms import labels
from forms.i18n import LANGUAGES
from forms.loading import load_study, study_from_bundle
from forms.study import Study
from visitbook import __version__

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


def translated_studies() -> list[str]:
    return sorted(path.name for path in labels.FOLDER.iterdir() if path.is_dir())


def versions(name: str) -> list[Study]:
    """The shipped study and its released versions, since a record keeps the one it was entered under."""
    paths = sorted((ROOT / "resources" / "released_studies").glob("*.json.xz"))
    released = (study_from_bundle(lzma.decompress(path.read_bytes())) for path in paths)
    return [load_study(name), *(study for study in released if study.id == name)]


def extract_study(name: str) -> Catalog:
    """A text's context is its form. Texts that the catalogue of a study in `uses` holds are left out."""
    template, studies = Catalog(), versions(name)
    used = set(_uses(name)) & set(translated_studies())
    elsewhere = {text for other in used for study in versions(other) for text in _texts(study)}
    for study in studies:
        for context, text in _texts(study):
            if text and (context, text) not in elsewhere:
                template.add(text, context=context)
    return template


def _uses(name: str) -> Iterator[str]:
    spec = tomllib.loads((ROOT / "resources" / "studies" / name / "study.toml").read_text("utf-8"))
    for other in spec.get("uses", []):
        yield from (other, *_uses(other))


def _texts(study: Study) -> Iterator[tuple[str, str]]:
    names = [study.spec.title, *study.visits, *(series.label for series in study.spec.series)]
    yield from ((labels.STUDY, text) for text in names)
    for form in study.forms.values():
        alerts = [alert.message for alert in study.spec.alerts if form.name in alert.forms]
        skipped = [each.label for each in study.spec.skipped_scores if form.name in each.forms]
        texts = [form.title, form.spec.help, *labels.texts_in(form.root), *alerts, *skipped]
        yield from ((form.name, text) for text in texts)


def read(language: str, folder: Path = FOLDER) -> Catalog:
    if not (path := folder / f"{language}.po").exists():
        subject = "Visitbook's interface" if folder == FOLDER else f"Our own labels of {folder.name}"
        return Catalog(
            locale=language,
            project="Visitbook",
            version=__version__,
            revision_date=datetime.now(UTC),
            header_comment=f"# {subject}. Model-translated; no native speaker has reviewed this.",
            last_translator="Model-translated",
            language_team=LANGUAGES[language],
            msgid_bugs_address=" ",
            fuzzy=False,
        )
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


def study_faults(name: str, template: Catalog, catalogue: Catalog) -> Iterator[str]:
    def translated(context: str, text: str) -> str:
        found = catalogue.get(text, context)
        return _forms(found.string)[0] if found and not found.fuzzy else ""

    for marked in filter(lambda message: message.id, template):
        english = str(marked.id)
        if not (text := translated(str(marked.context), english)):
            yield f"not translated: {marked.context}, {english!r}"
        elif _numbers(text) != _numbers(english):
            yield f"other numbers: {marked.context}, {english!r}"
    fields = (
        field for study in versions(name) for form in study.forms.values() for field in form.root.fields
    )
    alike: dict[str, None] = {}
    for field in fields:
        options = set(field.choices.values())
        if len({(translated(field.form, text) or text).casefold() for text in options}) < len(options):
            alike[f"two options read the same: {field.form}, {field.name}"] = None
    yield from alike


def _numbers(text: str) -> list[str]:
    """In their order. A decimal comma counts as a point."""
    return [number.replace(",", ".") for number in re.findall(r"[0-9]+(?:[.,][0-9]+)?", text)]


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


def update(template: Catalog, language: str, folder: Path = FOLDER) -> Catalog:
    catalogue = read(language, folder)
    catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
    with (folder / f"{language}.po").open("wb") as file:
        write_po(file, catalogue, width=110, ignore_obsolete=True, include_lineno=False)
    (folder / f"{language}.mo").write_bytes(compiled(read(language, folder)))
    return catalogue


def main() -> int:
    template, problems = extract(), []
    for language in TRANSLATED:
        problems += [f"{language}.po: {fault}" for fault in faults(template, update(template, language))]
    for name in translated_studies():
        template = extract_study(name)
        for language in TRANSLATED:
            found = study_faults(name, template, update(template, language, labels.FOLDER / name))
            problems += [f"studies/{name}/{language}.po: {fault}" for fault in found]
    print(*problems or ["The catalogues are complete."], sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
