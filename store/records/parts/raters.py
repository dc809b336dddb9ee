"""Who has given a form's answers. The rater of a form that is rated directly is whoever gave most of them."""

from collections import Counter

from store.records.content import Content
from store.records.permissions import is_direct
from store.signed.chain import PlaceKind


def givers(content: Content, form: str) -> Counter[str]:
    """Counts the answers that stand, by the name of who gave them. Defaults do not count."""
    fields, evaluation = content.study.forms[form].fields, content.evaluation
    return Counter(
        item.name
        for place, item in content.items.items()
        if place.form == form
        and place.part == PlaceKind.ANSWER
        and place.variable in fields
        and not fields[place.variable].prefilled
        and evaluation.shown(place.key)
    )


def direct_rater(content: Content, form: str) -> str:
    """The account that rated the form on the screen. Empty if it comes from paper or from a table."""
    direct = is_direct(content.plain(PlaceKind.FORM, form, "source"))
    return content.plain(PlaceKind.FORM, form, "rater") if direct else ""


def new_rater(content: Content, form: str) -> str:
    """The person who has given more of the answers than the named rater. Empty if there is none."""
    if not (named := direct_rater(content, form)) or not (counts := givers(content, form)):
        return ""
    name, most = counts.most_common(1)[0]
    return name if most > counts[named] else ""
