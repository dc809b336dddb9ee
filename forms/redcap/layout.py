"""Arranges a form's items in sections and matrices, and names the choice lists that they share."""

from collections import Counter
from collections.abc import Iterator, Sequence

from forms.redcap.dictionary import DictionaryRow, plain_text
from forms.redcap.fields import Data

_INLINE_CHARACTERS = 80


def form_file(name: str, members: Sequence[tuple[DictionaryRow, Data]]) -> Data:
    sections: list[Data] = []
    matrix = ""
    for entry, item in members:
        heading = plain_text(entry.section)
        if heading or not sections:
            sections.append(({"label": heading} if heading else {}) | {"items": []})
            matrix = ""
        items = sections[-1]["items"]
        if entry.matrix and "choices" in item:
            if matrix != entry.matrix or items[-1]["choices"] != item["choices"]:
                items.append({"layout": "matrix", "choices": item["choices"], "items": []})
            items[-1]["items"].append({key: value for key, value in item.items() if key != "choices"})
            matrix = entry.matrix
        elif item:
            items.append(item)
            matrix = ""
    form: Data = {"title": name.replace("_", " ").strip().capitalize() or name}
    if lists := _name_lists(list(_with_choices(sections))):
        form["choices"] = lists
    return form | {"items": [section for section in sections if section["items"] or "label" in section]}


def _with_choices(items: list[Data]) -> Iterator[Data]:
    for item in items:
        if "choices" in item:
            yield item
        yield from _with_choices(item.get("items", []))


def _name_lists(items: list[Data]) -> dict[str, dict[str, str]]:
    """A list that is long or used twice is declared once, under the name of its first field."""
    uses = Counter(tuple(item["choices"].items()) for item in items)
    names: dict[tuple[tuple[str, str], ...], str] = {}
    for item in items:
        codes = tuple(item["choices"].items())
        if uses[codes] > 1 or len(str(item["choices"])) > _INLINE_CHARACTERS:
            item["choices"] = names.setdefault(codes, item.get("name") or item["items"][0]["name"])
    return {name: dict(codes) for codes, name in names.items()}
