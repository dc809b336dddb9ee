"""Made-up families, as answers to Enroll-HD's Family History."""

from datetime import date

from forms.answers import ROW, Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.loading import load_study

FORM = "familyhistory"
RELATIONS = ["self", "parent", "sibling", "child", "partner", "maternal", "paternal"]
_MARKS = {
    "f": ("sex", "f"),
    "m": ("sex", "m"),
    "ill": ("hdstat", "1"),
    "carrier": ("hdstat", "2"),
    "well": ("hdstat", "3"),
    "dead": ("vstat", "2"),
}

SMALL = """
    1 self f carrier 1984; 2 parent 1 m ill dead 1955 2016; 3 parent 1 f well 1958; 4 sibling 1 m 1981;
    5 partner 1 m well 1983; 6 child 1 5 f 2012; 7 maternal 1 f well 1992"""
LARGE = """
    1 self m ill 1972; 2 parent 1 m well 1944; 3 parent 1 f ill dead 1946 2004; 4 sibling 1 f well 1969;
    5 sibling 1 m carrier 1976; 6 partner 1 f well 1974; 7 child 1 6 f 1999; 8 child 1 6 m 2002;
    9 partner 1 f well 1980; 10 child 1 9 2011; 11 parent 3 m ill dead 1915 1971;
    12 parent 3 f well dead 1920 2001; 13 sibling 3 m ill dead 1941 1999; 14 sibling 3 f well 1949;
    15 sibling 3 f dead 1952 1980; 16 child 13 m ill 1966; 17 child 13 f well 1968; 18 child 16 f 1995;
    19 partner 14 m well 1947; 20 child 14 19 m well 1975; 21 child 14 19 f well 1978;
    22 parent 2 m well dead 1912 1990; 23 parent 2 f well dead 1918 2008; 24 sibling 2 f well 1940;
    25 child 24 m well 1965; 26 paternal 1 f well 1985; 27 child 4 m well 1996; 28 child 4 f well 1998;
    29 sibling 11 f ill dead 1911 1960; 30 child 7 m 2024"""


def answers(text):
    """Each person is `number relation [relative [other parent]]`, then marks and years in any order."""
    given = {}
    for row, person in enumerate(text.split(";"), 1):
        number, relation, *rest = person.split()
        numbers = [word for word in rest if word.isdigit()]
        values = [("famno", number), ("famrel", str(RELATIONS.index(relation)))]
        values += zip(("famof", "famparent"), (each for each in numbers if len(each) < 4), strict=False)
        values += [_MARKS[word] for word in rest if word in _MARKS]
        values += zip(("brthy", "deathy"), (each for each in numbers if len(each) == 4), strict=False)
        given[Key(FORM, "relatives", row)] = ROW
        given |= {Key(FORM, name, row): Answer(value) for name, value in values}
    return given


def evaluation(text):
    return Evaluation(load_study("enroll-hd"), [FORM], Context(date(2026, 6, 15)), answers(text))
