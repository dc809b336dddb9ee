"""Notes which criteria a waiver covers, and takes back its yes when another one fails."""

from forms.answers import Answer
from forms.engine.waivers import YES, Waiver, waivers_of
from store.records.content import Content
from store.records.editor import Editor
from store.records.outdated.notices import cover_cell, cover_place, not_covered


def _is_granted(content: Content, waiver: Waiver) -> bool:
    """A hidden yes counts too, because it shows again as soon as any criterion fails."""
    evaluation = content.evaluation
    return waiver.key.form in evaluation.forms and evaluation.answers.get(waiver.key) == Answer(YES)


def any_outdated(content: Content) -> bool:
    return any(
        _is_granted(content, each) and not_covered(content, each) for each in waivers_of(content.study)
    )


def track(editor: Editor) -> None:
    content, record = editor.content, editor.record
    if record.void or (record.signed and not editor.amending):
        return
    for waiver in waivers_of(content.study):
        place, stated = cover_place(waiver), waiver.key in editor.answered | editor.restated
        if not _is_granted(content, waiver):
            if stated:
                editor.put(place, None)
            continue
        if stated:
            editor.put(place, cover_cell(waiver.unmet(content.evaluation)))
        elif place not in content.items and (editor.answered or editor.has_new_version):
            # It was answered under a release, or a version of the study, that kept no such note.
            before = [key for key in waiver.unmet(content.evaluation) if key not in editor.changed_keys]
            editor.put(place, cover_cell(before))
        if new := not_covered(content, waiver):
            # Like the audit trail's actions, this is stored in English.
            reason = f"Taken back, because the waiver did not cover {', '.join(map(str, new))}."
            editor.answer(waiver.key, None, reason=editor.text(reason))
