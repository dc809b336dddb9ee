"""The action tags in a field's annotation, such as @DEFAULT='1' or @CALCTEXT(…)."""

import re

_TAG = re.compile(r"""(?<![\w.])@([A-Z][A-Z0-9_-]*)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+))|\s*(\())?""")
_BRACKETS = re.compile(r""""[^"]*"|'[^']*'|[()]""")


def action_tags(annotation: str) -> dict[str, str]:
    """Each tag with its value. Tags inside another's brackets, as in @IF(…), stay part of its value."""
    tags: dict[str, str] = {}
    position = 0
    while found := _TAG.search(annotation, position):
        value, position = found[2] or found[3] or found[4] or "", found.end()
        if found[5]:
            position = _closing(annotation, position)
            value = annotation[found.end() : position]
        tags.setdefault(found[1], value.strip())
    return tags


def _closing(text: str, start: int) -> int:
    depth = 1
    for found in _BRACKETS.finditer(text, start):
        depth += {"(": 1, ")": -1}.get(found[0], 0)
        if not depth:
            return found.start()
    return len(text)
