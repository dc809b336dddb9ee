"""Reads variables, types and codes out of the two eCRF dictionaries, which are text taken from PDF."""

import re
from dataclasses import dataclass, field


@dataclass
class Entry:
    type: str
    codes: list[str] = field(default_factory=list)
    read_only: bool = False
    allows_exceptional: bool = True
    mandatory: bool = False


def _sections(text, heading):
    pieces = re.split(heading, text, flags=re.MULTILINE)
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


# A narrow column breaks a name after its seventh or eighth letter: "housewr | k | boolean".
_VARIABLE = re.compile(
    r"(?<![\w-])([a-z][a-z0-9_]*)(?: \| ([a-z0-9]))?(?: \|)? "
    r"([bB]oolean|number|text|datetime|date|single|multiple|string|clock)\b"
)
_WORDS_BEFORE_A_TYPE = {"max", "incomplete", "help", "of", "value", "characters", "only"}
_WORDS_BEFORE_A_TYPE |= {"room", "correct", "missing", "inspection", "visit"}
_CODE = re.compile(r"- (\d+|[fm]|[ab]\d\d|\d\d_\d\d|pv_[a-z]+|bs|sp|icf|it|mv|hdid|sdm)(?= \||$)")


def enroll_hd(shared):
    """By section number: each (variable, entry) in order. A variable may come twice."""
    return {
        number: [(name, _enroll_entry(kind, rest)) for name, kind, rest in rows]
        for number, rows in enroll_hd_rows(shared).items()
    }


def enroll_hd_rows(shared):
    """By section number: each variable, its type, and the text up to the next variable."""
    text = (shared / "reference/enroll-hd-ecrf-1.10-dictionary.txt").read_text(encoding="utf-8")
    # A page ends inside this row, between the two halves of the name.
    text = text.replace("attmpt3 single", "attmpt32 single")
    # The add-on's heading stands at the end of another row. As a type, "time" must not be taken for the word.
    text = re.sub(r"LB (\w+) time\b", r"LB \1 clock", text.replace("6.1 Plasma", "\n6.1 Form Plasma"))
    forms = {}
    for number, body in _sections(text, r"^([3-6]\.\d+) Form .*$").items():
        body = " | ".join(body.splitlines())
        found = [match for match in _VARIABLE.finditer(body) if match[1] not in _WORDS_BEFORE_A_TYPE]
        ends = [match.start() for match in found[1:]] + [len(body)]
        forms[number] = [
            (match[1] + (match[2] or ""), match[3].lower(), body[match.end() : end])
            for match, end in zip(found, ends, strict=True)
        ]
    return forms


def _enroll_entry(kind, rest):
    codes = _CODE.findall(rest) if kind in ("boolean", "single", "multiple") else []
    return Entry(kind, list(dict.fromkeys(codes)), "read-only" in rest, "no exceptional" not in rest)


def enroll_hd_schedule(shared):
    """By section number: the sentence that names the form's visits."""
    text = (shared / "reference/enroll-hd-ecrf-1.10-dictionary.txt").read_text(encoding="utf-8")
    return dict(re.findall(r"^(3\.\d+) Form .*\n(This form .*)$", text, flags=re.MULTILINE))


def registry_rows(shared):
    """By section of the periodic dataset's dictionary and by variable: its type, and the text after it."""
    text = (shared / "reference/enroll-hd-pds4-dictionary.txt").read_text(encoding="utf-8")
    # The dataset puts the form's name before three sub-scores.
    text = re.sub(r"behaviour \| _", "", text)
    forms = {}
    for number, body in _sections(text, r"^(5\.\d+) Form .*$").items():
        body = " | ".join(body.splitlines())
        found = [match for match in _VARIABLE.finditer(body) if match[1] not in _WORDS_BEFORE_A_TYPE]
        ends = [match.start() for match in found[1:]] + [len(body)]
        forms[number] = {
            match[1] + (match[2] or ""): (match[3].lower(), body[match.end() : end])
            for match, end in zip(found, ends, strict=False)
        }
    return forms


# What the scan made of a row, and what the periodic dataset's dictionary or the rows around it show.
_SCANNING_ERRORS = {
    "\tIblpvol": "\tlblpvol",
    "\tIclo2": "\tlclo2",
    "\tIhtid": "\tlhtid",
    "\tIhqty": "\tlhqty",
    "\tрс3": "\tpc3",
    "\tаеехр": "\taeexp",
    "\tgrel": "\tqrel",
    "criteria? wvr boolean mandator": "wvr\tboolean",
    "fingtapr single choice": "fingtapr\tsingle choice",
    "sacvelv\t\t": "sacvelv\tsingle choice\tmandatory",
    "chorbol\t\t": "chorbol\tsingle choice\tmandatory",
    "lplca2r\t\t": "lplca2r\tsingle choice\tmandatory",
    "lp2bc1\tDOOLEGII": "lp2bc1\tboolean",
    "aeser\tDoolean": "aeser\tboolean",
    "aeexp\tboolean\tilialidatory": "aeexp\tboolean\tmandatory",
    "k2 = v2": "",
    "secsf3\t3 boolean\tboolean mandatory": "secsf3\tboolean\tmandatory",
    "me_stat s\t": "me_stat\t",
    "\npv_oth\ttext": "\n\tpv_oth\ttext",
    "\npv_picf\tunknown": "\n\tpv_picf\tunknown",
    "\tpv_dp\t\t\t": "\tpv_dp\tunknown\tmandatory\t",
    "dysttrnk\tsingle choice\t": "dysttrnk\tsingle choice\tmandatory",
    "participant2 = legal representative3": "participant 2 = legal representative 3",
    "travel2": "travel 2",
    "mvfstate single choice\t": "mvfstate\tsingle choice\t",
    "sex\tsingle choice\tmandatory": "sex\tsingle choice\treadonly",  # said on the next line
    "age\tnumber\tmandatory": "age\tnumber\treadonly",
}
_OPTION = r"(\w+) = (?!yes\b|no\b(?! samples))(.*?)(?=\w+ = |\t|$)"
_TYPES = ("boolean", "number", "text", "date", "datetime", "time", "single choice", "unknown", "button")


def hdclarity(shared):
    """By section number: the variables in order, and all codes but yes and no in order.

    Codes stand above as well as below their variable's row, so only their order tells whose they are.
    """
    return {
        number: (variables, [code for code, _text in options])
        for number, (variables, options) in hdclarity_options(shared).items()
    }


def hdclarity_options(shared):
    """Like `hdclarity`, with each code's text."""
    text = (shared / "reference/hdclarity-4.0-ecrf-dictionary.txt").read_text(encoding="utf-8")
    text = text[text.index("\n4 eCRF Forms") : text.index("\nReferences")]
    for scanned, meant in _SCANNING_ERRORS.items():
        text = text.replace(scanned, meant)
    forms = {}
    for number, body in _sections(text, r"^([456]\.\d+) .*$").items():
        variables, codes = {}, []
        for cells in (line.split("\t") for line in body.splitlines()):
            if len(cells) > 2 and re.fullmatch("[a-z][a-z0-9_]*", cells[1]) and cells[2] in _TYPES:
                settings = " ".join(cells[3:5])
                entry = Entry(cells[2], read_only="readonly" in settings, mandatory="mandatory" in settings)
                variables.setdefault(cells[1], entry)
            # One row repeats a whole page of the monitoring form.
            if "pv_oth text mandatory" not in cells:
                codes += re.findall(_OPTION, "\t".join(cells))
        forms[number] = variables, codes
    return forms
