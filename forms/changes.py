"""What changed between two versions of a study, for the person who decides to switch."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel

from forms.i18n import _
from forms.study import Field, Form, Group, Node, Note, Study


class VersionChange(NamedTuple):
    place: str
    """`study`, `visit Baseline`, a form's name, or `form.variable`."""
    text: str

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"


class Difference(NamedTuple):
    """A `VersionChange` that also says what changed, in words that are never translated."""

    place: str
    text: str
    aspect: str
    """The key of the spec, or `added`, `removed`, `order`, `code`, `option`, `mapping` or `layout`."""
    form: str = ""
    """The form, if the place is one of its groups or notes."""

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"


def differences(old: Study, new: Study) -> list[VersionChange]:
    """Lists the differences. The list is empty only if the two studies have the same hash."""
    return [VersionChange(each.place, each.text) for each in compare(old, new)]


def compare(old: Study, new: Study) -> list[Difference]:
    found = list(_study(old, new))
    if not found and old.hash != new.hash:
        return [Difference("study", _("Written differently, with the same meaning."), "layout")]
    return found


def _study(old: Study, new: Study) -> Iterator[Difference]:
    lists = ("visits", "series", "alerts", "states")
    yield from _keys("study", _data(old.spec, "settings", *lists), _data(new.spec, "settings", *lists))
    yield from _keys("settings", old.spec.settings, new.spec.settings)
    for key, kind in zip(lists, ("visit", "series", "alert", "state"), strict=True):
        before, after = (
            {f"{kind} {entry.name}": _data(entry) for entry in getattr(study.spec, key)}
            for study in (old, new)
        )
        yield from _entries(before, after)
        if _reordered(before, after):
            yield Difference(key, _("The order changed."), "order")
    yield from _added_or_removed(
        *({name: form.title for name, form in study.forms.items()} for study in (old, new))
    )
    for name, form in new.forms.items():
        if name in old.forms:
            yield from _form(old.forms[name], form)
    for name in (name for name in new.reports if name in old.reports):
        yield from _form(old.reports[name], new.reports[name])
    for name in sorted(old.exports.keys() | new.exports.keys()):
        if old.exports.get(name) != new.exports.get(name):
            yield Difference(f"export/{name}.toml", _("The mapping changed."), "mapping")


def _form(old: Form, new: Form) -> Iterator[Difference]:
    inner = ("items", "choices", "parts")
    yield from _keys(new.name, _data(old.spec, *inner), _data(new.spec, *inner))
    yield from _added_or_removed(
        *({str(f.key()): f.title for f in form.fields.values()} for form in (old, new))
    )
    for name, field in new.fields.items():
        if earlier := old.fields.get(name):
            place = str(field.key())
            yield from _keys(place, _field_data(earlier), _field_data(field))
            yield from (Difference(place, *each) for each in _codes(earlier.choices, field.choices))
    if _reordered(old.fields, new.fields):
        yield Difference(new.name, _("The order of the fields changed."), "order")
    for each in _entries(_groups_and_notes(old), _groups_and_notes(new)):
        yield each._replace(form=new.name)


def _field_data(field: Field) -> dict[str, Any]:
    # A field is hidden by its groups too, so moving it can change its condition.
    conditions = []
    node: Node | None = field
    while node:
        conditions += [" ".join(node.show_if.source.split())] if node.show_if else []
        node = node.parent
    shown = " and ".join(f"({each})" if len(conditions) > 1 else each for each in reversed(conditions))
    return _data(field.spec, "choices") | {"type": field.type, "show_if": shown, "repeat": field.repeat}


def _groups_and_notes(form: Form) -> dict[str, dict[str, Any]]:
    """The form's groups and notes. Most have no name, so they are identified by their text."""
    found: dict[str, dict[str, Any]] = {}
    for item in form.root.walk():
        if isinstance(item, Note):
            text, data = item.spec.note, _data(item.spec)
        elif isinstance(item, Group):
            text, data = item.spec.name or item.spec.label, _data(item.spec, "items", "choices", "show_if")
        else:
            continue
        place = f"{form.name} “{' '.join(text.split())[:60]}”"
        if not text and isinstance(item, Group) and item.fields:
            place = _("{form}, the group of {field}").format(form=form.name, field=item.fields[0].name)
        while place in found:
            place += "′"
        found[place] = data
    return found


def _codes(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    for code in {**old, **new}:
        if code not in new:
            yield _("The code {code} ({label}) was removed.").format(code=code, label=old[code]), "code"
        elif code not in old:
            yield _("The code {code} ({label}) was added.").format(code=code, label=new[code]), "code"
        elif old[code] != new[code]:
            text = _("The code {code} means “{new}” instead of “{old}”.")
            yield text.format(code=code, old=old[code], new=new[code]), "option"
    if _reordered(old, new):
        yield _("The order of the choices changed."), "order"


def _added_or_removed(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[Difference]:
    """Reports what was added or removed. Both arguments map a place to its title."""
    for place, title in {**old, **new}.items():
        if place not in new:
            yield Difference(place, _("Removed: {title}").format(title=title), "removed")
        elif place not in old:
            yield Difference(place, _("Added: {title}").format(title=title), "added")


def _entries(old: Mapping[str, dict[str, Any]], new: Mapping[str, dict[str, Any]]) -> Iterator[Difference]:
    for place in {**old, **new}:
        if place in old and place in new:
            yield from _keys(place, old[place], new[place])
        elif place in new:
            yield Difference(place, _("Added."), "added")
        else:
            yield Difference(place, _("Removed."), "removed")


def _keys(place: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Difference]:
    for key in {**old, **new}:
        before, after = _shown(old.get(key)), _shown(new.get(key))
        if before == after:
            continue
        if before and after:
            text = _("{key} changed from {old} to {new}.")
        else:
            text = _("{key} is now {new}.") if after else _("{key} is no longer set (it was {old}).")
        yield Difference(place, text.format(key=key, old=before, new=after), key)


def _shown(value: Any) -> str:
    if value in (None, "", [], {}):
        return ""
    if isinstance(value, str):
        return f"“{' '.join(value.split())}”"
    if isinstance(value, list):
        return ", ".join(item if isinstance(item, str) else _shown(item) for item in value)
    if isinstance(value, dict):
        return "(" + ", ".join(f"{key} {_shown(inner)}" for key, inner in value.items()) + ")"
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _data(spec: BaseModel, *without: str) -> dict[str, Any]:
    return spec.model_dump(exclude=set(without))


def _reordered(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    return [key for key in old if key in new] != [key for key in new if key in old]
