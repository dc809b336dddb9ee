"""What a study demands of a new identifier: its check digit, and the range of the site that gives it.

Identifiers that are stored already are not tested, so a new version of a study never shuts anybody out.
"""

import re
from collections.abc import Iterator
from itertools import combinations

from forms.errors import InvalidAnswer
from forms.i18n import _
from forms.participants import check_digits
from forms.spec.models import RangeSpec, StudySpec


def require_check_digit(spec: StudySpec, identifier: str) -> None:
    if spec.participant_check_digit and not check_digits.is_valid(spec.participant_check_digit, identifier):
        message = _("The check digit of {participant} does not fit, so a character is wrong.")
        raise InvalidAnswer(message.format(participant=identifier))


def require_range(spec: StudySpec, site: str, identifier: str) -> None:
    """A site that the study does not name may use any identifier outside the other sites' ranges."""
    ranges = {name.upper(): each for name, each in spec.participant_ranges.items()}
    owner = next(
        (name for name, own in ranges.items() if any(_contains(each, identifier) for each in own)), None
    )
    if owner and owner != site.upper():
        message = _(
            "{participant} is in the range of site {site}. If they have moved here, that site transfers them."
        )
        raise InvalidAnswer(message.format(participant=identifier, site=owner))
    if not owner and (own := ranges.get(site.upper())):
        message = _("{participant} is outside this site's identifiers: {ranges}.")
        listed = ", ".join(f"{each.first} – {each.last}" for each in own)
        raise InvalidAnswer(message.format(participant=identifier, ranges=listed))


def faults(spec: StudySpec) -> Iterator[tuple[str, str]]:
    """Yields the place and cause of each fault in these rules. The study's pattern must be valid."""
    method, example = spec.participant_check_digit, spec.participant_example
    if method and example and not check_digits.is_valid(method, example):
        yield "participant_example", f"its check digit does not fit the method {method}"
    ranges = [(site, each) for site, own in spec.participant_ranges.items() for each in own]
    for site, each in ranges:
        for end in (each.first, each.last):
            if not re.fullmatch(spec.participant_pattern, end, re.ASCII):
                yield f"participant_ranges.{site}", f"“{end}” does not match participant_pattern"
        if _order(each.first) > _order(each.last):
            yield f"participant_ranges.{site}", f"“{each.first}” comes after “{each.last}”"
    for (site, one), (other_site, other) in combinations(ranges, 2):
        if site != other_site and (_contains(one, other.first) or _contains(other, one.first)):
            yield f"participant_ranges.{other_site}", f"it overlaps the range of {site}"
    for site, other_site in combinations(spec.participant_ranges, 2):
        if site.upper() == other_site.upper():
            yield f"participant_ranges.{other_site}", "the site is named twice"


def _contains(span: RangeSpec, identifier: str) -> bool:
    return _order(span.first) <= _order(identifier) <= _order(span.last)


def _order(identifier: str) -> list[tuple[str, int]]:
    """Orders numbers by their value, so that P9 comes before P10."""
    runs = re.findall("([^0-9]*)([0-9]*)", identifier.upper())
    return [(text, int(number or -1)) for text, number in runs if text or number]
