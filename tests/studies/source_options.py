"""Reads the text of each option out of the sources, and measures how alike two options read."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import cache

from tests.studies import dictionaries

ALIKE = 0.6
"""From this likeness on, a label must be closer to its own option than to the other."""

_SAME_MEANING = {
    r"<|\b(less|fewer) than\b|\bbelow\b": " under ",
    r">|\b(more|greater) than\b|\babove\b": " over ",
    r"≥|\bor more\b|\bat least\b": " atleast ",
    r"\b(at times|now and then|occasionally|from time to time|some of the time)\b": "sometimes",
    r"\b(seldom|hardly ever|not (very |too )?often)\b": "rarely",
    r"\b(mostly|most of the time)\b": "usually",
    r"\bnot at all\b": "never",
    r"^(yes|no), ": "",
    r"(?<=\d)(st|nd|rd|th)\b": "",
    r"\bevery other\b": "every 2",
    r"\bevery third\b": "every 3",
    r"\bother than ": "non",
    r"\bevery quarter\b": "every 3 months",
    r"\bbuffy c\.": "buffy coat",
    r"(?<=10)e(?=\d)": "",
}
_PDS4_REGISTRY = 299
"""The line of the periodic dataset's dictionary after which REGISTRY's forms begin."""
_WORDS_READ = 12
"""A word far into a long text does not make the text read like that word."""
_SMALL_WORDS = {"a", "an", "the", "of", "to", "in", "or", "and", "for", "with", "by", "is", "as", "i"}


@cache
def _words(text):
    text = text.casefold()
    for pattern, meaning in _SAME_MEANING.items():
        text = re.sub(pattern, meaning, text)
    return [
        word
        for word in re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text))
        if word not in _SMALL_WORDS
    ]


def _same_word(one, other):
    """Spellings and endings may differ, but `likely` is not `unlikely` and 10 is not 100."""
    alike = one[:4] == other[:4] and SequenceMatcher(None, one, other).ratio() >= 0.8
    short, long = sorted((one, other), key=len)
    shortened = long == f"{short}s" or (len(short) >= 4 and long.startswith(short))
    return one == other or (one.isalpha() and (alike or shortened))


@cache
def likeness(label, source):
    """From 0 to 1. Labels are short, so the share of the label's words that the source has counts most."""
    ours, theirs = _words(label), _words(source)[:_WORDS_READ]
    if not ours or not theirs:
        return 0
    found = sum(any(_same_word(word, other) for other in theirs) for word in ours)
    return 0.7 * found / len(ours) + 0.3 * min(1, found / len(theirs))


def misleading(labels, options):
    """Each (code, other code) whose label reads at least as much like the other's text as like its own."""
    return [
        (code, other)
        for code, label in labels.items()
        for other, text in options.items()
        if other != code and code in options and text != options[code]
        if likeness(label, text) >= max(ALIKE, likeness(label, options[code]))
    ]


def of_form(shared, form):
    """By variable: the options, by code, of each source that has this form."""
    found = {}
    for read in (_enroll_hd, _hdclarity, _registry):
        for name, options in read(shared, form):
            found.setdefault(name, []).append(options)
    # A form may repeat an item of another form, under its name and with its codes.
    for name in form.fields.keys() - found.keys():
        lists = (section.get(name) for section in _enroll_hd_sections(shared).values())
        if same := [each for each in lists if each and each.keys() == form.fields[name].choices.keys()]:
            found[name] = same[:1]
    return found


def _section_of(form, variables_by_section):
    """The section that shares most variables with the form, if they are a good part of either."""

    def share(section):
        names = set(variables_by_section[section])
        return len(names & form.fields.keys()) / len(names | form.fields.keys())

    best = max(variables_by_section, key=share)
    return best if share(best) > 0.3 else None


def _enroll_hd(shared, form):
    sections = _enroll_hd_sections(shared)
    for name, options in sections.get(_section_of(form, sections), {}).items():
        if name in form.fields and options:
            yield name, options


@cache
def _enroll_hd_sections(shared):
    sections = {}
    for number, rows in dictionaries.enroll_hd_rows(shared).items():
        sections[number] = {name: _enroll_hd_options(rest) for name, _kind, rest in reversed(rows)}
    # REGISTRY's forms are described only in the dictionary of the periodic dataset.
    lines = (shared / "reference/enroll-hd-pds4-dictionary.txt").read_text(encoding="utf-8").split("\n")
    variable = r"\b([a-z][a-z0-9_]*) (?:single|boolean|number|text|date)\b"
    pieces = re.split(variable, " | ".join(lines[_PDS4_REGISTRY:]))
    sections["REGISTRY"] = dict(zip(pieces[1::2], map(_enroll_hd_options, pieces[2::2]), strict=True))
    return sections


def _enroll_hd_options(rest):
    """Texts and codes are two columns. A text may run over several lines, and a page may end anywhere."""
    texts, codes, continues = [], [], False
    for line in rest.replace("| - |", "| - … |").replace("from - friend", "from | - friend").split(" | "):
        before, *entries = re.split(r"(?:^|(?<=choice) |^ )- | - (?=\d+$)", line)
        if continues and not entries:
            texts[-1] += f" {before}"
        for entry in entries:
            continues = not re.fullmatch(r"\d+|[fm]|[ab]\d\d|\d\d_\d\d", entry.strip())
            (texts if continues else codes).append(entry.strip())
    return dict(zip(codes, texts, strict=True)) if len(codes) == len(texts) else {}


def _hdclarity(shared, form):
    """Only their order tells which variable a section's options belong to."""
    sections = _hdclarity_sections(shared)
    section = _section_of(form, {number: variables for number, (variables, _options) in sections.items()})
    variables, options = sections.get(section, ({}, []))
    for name in variables:
        codes = (
            list(form.fields[name].choices)
            if name in form.fields and form.fields[name].type != "yesno"
            else []
        )
        for start in range(len(options)) if codes else ():
            if [code for code, _text in options[start : start + len(codes)]] == codes:
                yield name, dict(options[start : start + len(codes)])
                options = options[start + len(codes) :]
                break


_hdclarity_sections = cache(dictionaries.hdclarity_options)

# The guidelines have no variables. By form: a pattern for the variables, and the lines of their options.
REGISTRY_LINES = {
    "pbas": {r"pbas\d+(sv|wo)": (202, 206), r"pbas\d+fr": (208, 212), r"pbas2(sv|wo)": (235, 241)},
}


def _registry(shared, form):
    for pattern, (first, last) in REGISTRY_LINES.get(form.name, {}).items():
        text = (shared / "reference/registry-3-completion-guidelines.txt").read_text(encoding="utf-8")
        lines = "\n".join(text.split("\n")[first - 1 : last])
        options = dict(re.findall(r"(?:^|- |\s)(\d) ?=? (.+?)(?=\s\d ?=|$)", lines, flags=re.MULTILINE))
        yield from ((name, options) for name in form.fields if re.fullmatch(pattern, name))
