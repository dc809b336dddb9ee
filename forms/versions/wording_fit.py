"""Whether a wording pack still fits another version of its study."""

from collections.abc import Iterator

from forms import labels
from forms.i18n import _
from forms.study import Study
from forms.wording_pack import WordingPack


def misfits(pack: WordingPack, old: Study, new: Study) -> list[str]:
    """Says which of the pack's texts the new version cannot show, and which new items lack one."""
    return list(dict.fromkeys([*_unusable(pack, old, new), *_unworded(pack, old, new)]))


def _unusable(pack: WordingPack, old: Study, new: Study) -> Iterator[str]:
    for (name, variable, _language), wording in pack.entries.items():
        before, after = old.forms.get(name), new.forms.get(name)
        if not before or variable not in before.fields | before.groups:
            continue
        place = labels.place(old, (before.fields | before.groups)[variable].key())
        if not after or variable not in after.fields | after.groups:
            yield _("“{place}” is gone, so its text is not used.").format(place=place)
        elif (
            (field := after.fields.get(variable))
            and wording.options
            and {*wording.options} != {*field.choices}
        ):
            yield _("“{place}” has other codes, so its options need new text.").format(place=place)


def _unworded(pack: WordingPack, old: Study, new: Study) -> Iterator[str]:
    for name, form in new.forms.items():
        if name in old.forms and pack.languages_of(name):
            for variable, field in form.fields.items():
                worded = any(pack.question(name, variable, each) for each in pack.languages)
                if not (field.computed or worded or variable in old.forms[name].fields):
                    text = _("“{place}” is new, and shows its short label.")
                    yield text.format(place=labels.place(new, field.key()))
