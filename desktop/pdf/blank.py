"""Blank forms to fill in by hand when no computer is available."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from string import ascii_lowercase

from desktop.pdf import bands
from desktop.pdf.bands import ANSWER, BODY, CODE, INSET, LABEL, SMALL, STRONG, VARIABLE, WIDTH, Band, Cell
from desktop.pdf.outline import is_section, item_number
from desktop.pdf.pages import Chapter, write_pdf
from desktop.pdf.typesetting import MARK, text_width
from forms.i18n import N_, _
from forms.spec.expression_types import number_text
from forms.study import Field, Group, Node, Note, Study
from forms.values import choice_label
from forms.wording import TITLE, WordingPack

_FORMAT_HINTS = {
    "date": N_("YYYY-MM-DD"),
    "partial_date": N_("YYYY-MM-DD, or as much as is known"),
    "time": N_("HH:MM"),
    "datetime": N_("YYYY-MM-DD HH:MM"),
}
_WORDS = {"yes": N_("Yes"), "no": N_("No"), "and": N_("and"), "or": N_("or"), "in": N_("is one of")}
_SIGNS = {"==": "=", "!=": "≠", ">=": "≥", "<=": "≤"}


def write_blank_forms(
    study: Study, forms: Sequence[str], path: Path, pack: WordingPack | None = None, language: str = ""
) -> None:
    """Each form starts on a new page.

    The study's labels are used wherever no wording pack supplies a text.
    """
    blanks = [_BlankForm(study, name, pack or WordingPack("", {}), language) for name in forms]
    foot = _("{title}, version {version}").format(title=study.spec.title, version=study.spec.version)
    head = _("Participant") + "  " + "_" * 24
    chapters = [Chapter(list(blank.bands()), head, f"{blank.form.title}  ·  {foot}") for blank in blanks]
    write_pdf(path, _("Blank forms"), study.spec.title, chapters)


class _BlankForm:
    def __init__(self, study: Study, form: str, pack: WordingPack, language: str) -> None:
        self._study, self.form, self._pack, self._language = study, study.form(form), pack, language
        self._mirrored = language in pack.languages_of(form) and pack.right_to_left(language)

    def bands(self) -> Iterator[Band]:
        return (replace(band, mirrored=self._mirrored) for band in self._bands())

    def _bands(self) -> Iterator[Band]:
        advice = _("Where an answer is missing or does not apply, write why beside it.")
        yield from bands.title(self._question(TITLE) or self.form.title, advice)
        yield from _lines([_("Participant"), _("Visit"), _("Visit date")])
        yield bands.gap(8)
        if instructions := self._help(TITLE) or self.form.spec.help:
            yield Band((Cell(instructions, 0, WIDTH),), 0, 8)
        yield from self._children(self.form.root)
        yield from _lines([_("Rater"), _("Signature"), _("Date")])

    def _question(self, variable: str) -> str:
        return self._pack.question(self.form.name, variable, self._language)

    def _help(self, variable: str) -> str:
        return self._pack.help(self.form.name, variable, self._language)

    def _children(self, group: Group) -> Iterator[Band]:
        for child in group.children:
            if isinstance(child, Note):
                text = " ".join(filter(None, (self._condition(child), child.spec.note)))
                yield Band((Cell(text, LABEL, WIDTH - LABEL, SMALL, "muted"),), rule="light")
            elif isinstance(child, Field):
                yield from () if child.computed else self._field(child)
            elif not child.fields or any(not field.computed for field in child.fields):
                yield from self._group(child)

    def _group(self, group: Group) -> Iterator[Band]:
        worded = self._question(group.name)
        label = worded or group.spec.label
        if group.spec.repeat:
            rows = min(max(group.spec.min_rows, 3 if len(group.fields) < 10 else 2), group.spec.max_rows)
            labels = [_("{group}, row {row}").format(group=label, row=row + 1) for row in range(rows)]
        else:
            labels = [label if worded or is_section(group) else ""]
        for text in labels:
            if text:
                yield bands.section(text)
            hints = (self._condition(group) if text else "", self._help(group.name) or group.spec.help)
            if hint := " ".join(filter(None, hints)):
                yield Band((Cell(hint, LABEL, WIDTH - LABEL, SMALL, "muted"),), 4, 0, with_next=True)
            yield from self._children(group)

    def _field(self, field: Field) -> Iterator[Band]:
        question = self._question(field.name) or field.title
        beside = self._beside(field) if text_width(question, STRONG) < 2 * (ANSWER - LABEL) else ()
        cells = (
            Cell(item_number(field), INSET, LABEL - INSET - 2, SMALL, "muted"),
            Cell(question, LABEL, (ANSWER if beside else VARIABLE) - LABEL - 8, STRONG),
            Cell(field.name, VARIABLE, WIDTH - VARIABLE - INSET, CODE, "muted", at_end=True),
        )
        lines = [Band((*cells, *beside), 9 if beside and not field.choices else 5, 1)]
        hints = (*self._conditions(field), self._help(field.name) or field.spec.help)
        if hint := " ".join(filter(None, hints)):
            lines.append(Band((Cell(hint, LABEL, VARIABLE - LABEL, SMALL, "muted"),), 0, 1))
        if field.choices and not beside:
            lines += [Band(row, 1.5, 1.5) for row in _flowed(self._options(field), LABEL, WIDTH - INSET)]
        elif not beside:
            line = Cell(_format_hint(field), LABEL, WIDTH - LABEL - INSET, SMALL, "muted", True, "line")
            lines += [Band((line,), 9, 1)] * min(field.spec.lines, 6)
        yield from (replace(line, with_next=True) for line in lines[:-1])
        yield replace(lines[-1], below=5, rule="light")

    def _beside(self, field: Field) -> tuple[Cell, ...]:
        """Return the answer cells if they fit on the question's line, otherwise none."""
        if field.choices:
            rows = list(_flowed(self._options(field), ANSWER, VARIABLE))
            return rows[0] if len(rows) == 1 else ()
        if field.type == "text" and field.spec.max_length > 40:
            return ()
        return (Cell(_format_hint(field), ANSWER, VARIABLE - ANSWER - 6, SMALL, "muted", True, "line"),)

    def _options(self, field: Field) -> list[Cell]:
        worded, options = self._pack.options(self.form.name, field.name, self._language), []
        for place, code in enumerate(field.choices):
            label = worded.get(code) or choice_label(field, code)
            # Where the codes are scores that the participant should not see, typists use letters.
            key = ascii_lowercase[place % 26] if field.spec.keys == "letters" else code
            text = label if field.type == "yesno" or label == key else f"{key}  {label}"
            lead = "\u200f" if self._mirrored else ""
            option = Cell(lead + text, bold_start=0 if field.type == "yesno" else len(lead + key))
            options.append(replace(option, mark="box" if field.type == "multi" else "circle"))
        if field.type == "multi":
            options.append(Cell(_("None of these"), mark="box"))
        return options

    def _conditions(self, field: Field) -> list[str]:
        """Return the field's condition, and those of enclosing groups that have no heading to show them."""
        found, group = [self._condition(field)], field.parent
        while group and not (is_section(group) or group.spec.repeat or self._question(group.name)):
            found.insert(0, self._condition(group))
            group = group.parent
        return found

    def _condition(self, node: Node) -> str:
        if not node.show_if:
            return ""
        compared: dict[str, str] = {}

        def spelled(found: re.Match[str]) -> str:
            nonlocal compared
            owner, _dot, name = (word := found[0]).rpartition(".")
            form = self._study.forms.get(owner or self.form.name)
            if form and (field := form.fields.get(name)):
                compared = field.choices
                return f"“{field.title}”"
            if word.startswith("'"):
                return compared.get(word.strip("'"), word.strip("'"))
            return _(_WORDS[word]) if word in _WORDS else _SIGNS.get(word, word)

        source = re.sub(r"latest\(([\w.]+)\)", r"\1", " ".join(node.show_if.source.split()))
        condition = re.sub(r"'[^']*'|[\w.]+|[=!<>]=", spelled, source)
        return _("Only if {condition}.").format(condition=condition)


def _flowed(options: Sequence[Cell], left: float, right: float) -> Iterator[tuple[Cell, ...]]:
    """Arrange the options on one line if they fit, otherwise in columns of equal width."""
    widths = [MARK + text_width(option.text, BODY) + 12 for option in options]
    if sum(widths) <= right - left:
        starts = (left + sum(widths[:at]) for at in range(len(widths)))
        yield tuple(
            replace(each, left=at, width=wide) for each, at, wide in zip(options, starts, widths, strict=True)
        )
        return
    columns = max(1, int((right - left) // max(widths)))
    width = (right - left) / columns
    for start in range(0, len(options), columns):
        row = options[start : start + columns]
        yield tuple(replace(each, left=left + at * width, width=width) for at, each in enumerate(row))


def _format_hint(field: Field) -> str:
    if field.type in _FORMAT_HINTS:
        return _(_FORMAT_HINTS[field.type])
    low, high = field.spec.min, field.spec.max
    limits = f"{number_text(low)}–{number_text(high)}" if low is not None and high is not None else ""
    return f"{limits} {field.spec.unit}".strip()


def _lines(labels: Sequence[str]) -> Iterator[Band]:
    step = (WIDTH + 16) / len(labels)
    yield Band(
        tuple(Cell("", at * step, step - 16, mark="line") for at in range(len(labels))), 16, 1, with_next=True
    )
    yield Band(
        tuple(Cell(label, at * step, step - 16, SMALL, "muted") for at, label in enumerate(labels)), 0, 2
    )
