"""Our variables against the studies' dictionaries. Every difference is listed here with its reason."""

import pytest

from forms.answers import Exceptional
from tests.studies import dictionaries

TYPES = {
    "boolean": {"yesno"},
    "number": {"integer", "decimal"},
    "text": {"text"},
    "date": {"date", "partial_date"},
    "datetime": {"datetime"},
    "time": {"time"},
    "clock": {"time"},
    "string": {"text"},
    "single": {"choice"},
    "single choice": {"choice"},
    "unknown": {"choice"},
    "multiple": {"multi"},
}

ENROLL_SECTIONS = {
    "3.1": "demog",
    "3.2": "hdcc",
    "3.3": "cag",
    "3.4": "pharmacotx",
    "3.5": "nutsuppl",
    "3.6": "nonpharmacotx",
    "3.7": "comorbid",
    "3.8": "clinicaltrials",
    "3.9": "event",
    "3.10": "mortality",
    "3.11": "familyhistory",
    "3.12": "enrollment",
    "3.13": "variablebl",
    "3.14": "mhx",
    "3.15": "variablefup",
    "3.16": "motor",
    "3.17": "tfc",
    "3.18": "function",
    "3.19": "pbas",
    "3.20": "cognitive",
    "3.21": "biosamples",
    "3.22": "hadssis",
    "3.23": "cssrsbl",
    "3.24": "cssrsfup",
    "3.25": "mmse",
    "3.26": "physio",
    "3.27": "sf12",
    "3.28": "careqol",
    "3.29": "csri",
    "3.30": "wpai",
    "3.31": "end",
    "3.32": "missedvisit",
    "5.1": "monitoring",
    "6.1": "plasma",
}
# The dictionary names no visit for these.
ENROLL_OUR_VISITS = {"monitoring": {"General"}, "plasma": {"Baseline", "Follow Up"}}

# Reason: {kind of difference: places}.
ENROLL_DIFFERENCES = {
    "An array is one variable for each of its places.": {
        "lacking": "pharmacotx.cmdose pharmacotx.cmfrq nutsuppl.cmfrq biosamples.shiptime",
        "added": "pharmacotx.cmdostxt pharmacotx.cmdosu biosamples.shiptime_h biosamples.shiptime_min "
        + " ".join(f"{form}.cmfrq_{n}" for form in ("pharmacotx", "nutsuppl") for n in "1234"),
    },
    "The dictionary uses one name for two things on this form.": {
        "twice": "biosamples.id biosamples.qty biosamples.lbdtc biosamples.wthdrwl",
        "added": "biosamples.spcid biosamples.spcqty biosamples.spclbdtc biosamples.spcwthdrwl",
    },
    "CareQoL has two such names; the second ones are named like their follow-up questions.": {
        "twice": "careqol.cqol18 careqol.cqol19",
        "added": "careqol.cqoli18 careqol.cqoli19",
    },
    "It says in the data that the companion answers.": {"added": "careqol.cqolresp"},
    "The study's own system links relatives in a drawing, which has no variables.": {
        "added": " ".join(f"familyhistory.fam{name}" for name in ("no", "rel", "of", "parent", "last"))
    },
    "The row lists no codes, or runs them into other text, and we checked them by eye.": {
        "codes": "careqol.cqoli2 plasma.ice mmse.mmse061 mmse.mmse062 sf12.scoring"
    },
    "The dictionary refers to ISO 3166, whose two letters are typed.": {"type": "careqol.cqoli5"},
    "A kit number may start with a zero.": {"type": "plasma.kitid"},
    "Its label asks for the date as well as the time.": {"type": "plasma.lbdtc"},
    "The dictionary lists the same question in two sections.": {"twice": "event.evtongo event.evtendtc"},
    "Computed by us.": {
        "added": "cognitive.cuhdrs mhx.hxpacky cssrsbl.intscore cssrsfup.intscore "
        + " ".join(
            f"{form}.{name}"
            for form in ("variablebl", "variablefup")
            for name in ("age", "capscore", "height_cm", "weight_kg", "packy")
        )
    },
    "A tick box has only the code 1; we also store 0.": {
        "codes": " ".join(f"hdcc.{by}_{kind}" for by in ("sxs", "sxf", "sxr") for kind in "mcpo")
    },
    "An onset has no time of day, and often only a year.": {
        "type": "hdcc.sxsubj hdcc.sxfam hdcc.hddiagn hdcc.sxrater"
    },
    "The codes are those of yes and no.": {"type": "mortality.dsautop"},
    "A waybill number may start with a zero.": {"type": "biosamples.dhlnum"},
    "The study's server fills it in; offline it is typed.": {
        "computed": "hdcc.sxgsdtc enrollment.ch_id enrollment.pd_id"
    },
}

CLARITY_SECTIONS = {
    "4.1": "enrollment",
    "4.2": "eligibilityscr",
    "4.3": "eligibilityspl",
    "4.4": "safetylab",
    "4.5": "checklist",
    "4.6": "motor",
    "4.7": "csf",
    "4.8": "csfquality",
    "4.9": "blood",
    "4.10": "phone",
    "4.11": "aelog",
    "4.12": "sae",
    "4.13": "end",
    "6.1": "monitoring",
}

CLARITY_DIFFERENCES = {
    "Buttons, which hold no data.": {"lacking": "motor.maxdychorea motor.maxdyscheck"},
    "No category leads to it, and its only code is a placeholder.": {
        "lacking": "monitoring.pv_cicf monitoring.pv_cicf_oth"
    },
    "Computed by us.": {
        "added": "enrollment.agefits enrollment.cleared eligibilityscr.cleared eligibilityspl.cleared "
        "eligibilityspl.partial eligibilityspl.resample checklist.weight_kg monitoring.holds_data "
        "monitoring.quarantined csf.calledoff csf.nocsf sae.withdrawn safetylab.allknown "
        "enrollment.assessed eligibilityscr.assessed eligibilityspl.assessed eligibilityspl.attempt "
        "eligibilityspl.scrdat eligibilityspl.scrcat eligibilityspl.scrlbdat eligibilityspl.scrlab "
        "eligibilityspl.scrwvr eligibilityspl.scrclear eligibilityspl.screened eligibilityspl.tocall "
        "safetylab.lbdat aelog.lpsince aelog.diedon aelog.aecount aelog.lpsaedat aelog.deathdat "
        "aelog.seriouson aelog.lpmildon sae.unfiton sae.unfitdat "
        "sae.endedon sae.enddat csf.lpdat0 csf.lpdat1 csf.lpdat2 csf.lpdat3 "
        "enrollment.lprecent enrollment.lpharm eligibilityspl.splsched eligibilityspl.inquar "
        + "".join(
            f"{form}.{name} "
            for form in ("eligibilityscr", "eligibilityspl")
            for name in ("lprecent", "lpharm", "partend", "lpbarred", "partleft")
        )
        + " ".join(
            f"safetylab.{name}{draw}"
            for name in ("wbcok", "ncok", "lcok", "hbok", "pltok", "ptok", "apttok", "crpok", "inrange")
            for draw in ("1", "2", "")
        )
    },
    "A violation, and a CRP below the laboratory's range, must be recordable.": {
        "added": "eligibilityspl.lpanyway eligibilityspl.bdanyway safetylab.crplt1 safetylab.crplt2"
    },
    "The study's server fills it in; offline it is typed.": {"computed": "sae.aenotdat"},
    "A changed weight is given in one of its units.": {"required": "checklist.weight"},
    "The end date hangs on it, and the serious event's form requires it too.": {"required": "aelog.aeongo"},
}


def explained(differences):
    return {
        (kind, place)
        for kinds in differences.values()
        for kind, places in kinds.items()
        for place in places.split()
    }


def compare(form, entries):
    """The differences that both dictionaries can show, as (kind, variable)."""
    yield from (("added", name) for name in form.fields if name not in entries)
    for name, entry in entries.items():
        if (field := form.fields.get(name)) is None:
            yield "lacking", name
            continue
        if field.type not in TYPES[entry.type]:
            yield "type", name
        if field.computed != entry.read_only:
            yield "computed", name


def enroll_differences(form, listed):
    names, entries = [name for name, _entry in listed], dict(reversed(listed))
    yield from compare(form, entries)
    yield from (("twice", name) for name in names if names.count(name) > 1)
    for name in entries.keys() & form.fields.keys():
        field, entry = form.fields[name], entries[name]
        unknown = ["9999"] if Exceptional.UNKNOWN in field.exceptional else []
        if {*field.choices, *unknown} != set(entry.codes):
            yield "codes", name
        if not field.computed and (Exceptional.MISSING in field.exceptional) != entry.allows_exceptional:
            yield "exceptional", name


def clarity_differences(form, entries):
    yield from compare(form, entries)
    for name in entries.keys() & form.fields.keys():
        field = form.fields[name]
        required = field.type != "text" if field.spec.required is None else bool(field.spec.required)
        if not field.computed and required != entries[name].mandatory:
            yield "required", name


def test_enroll_hd_differs_from_its_dictionary_only_where_explained(shared, enroll):
    dictionary = dictionaries.enroll_hd(shared)
    found = {
        (kind, f"{form}.{name}")
        for section, form in ENROLL_SECTIONS.items()
        for kind, name in enroll_differences(enroll.forms[form], dictionary[section])
    }
    assert found == explained(ENROLL_DIFFERENCES)


def test_every_enroll_hd_form_is_shipped(shared, enroll):
    sections = {number for number in dictionaries.enroll_hd(shared) if not number.startswith("4.")}
    assert sections == ENROLL_SECTIONS.keys()
    assert set(enroll.forms) == set(ENROLL_SECTIONS.values())


def test_enroll_hd_forms_are_in_the_visits_that_the_dictionary_names(shared, enroll):
    sentences = dictionaries.enroll_hd_schedule(shared)
    for section, form in ENROLL_SECTIONS.items():
        ours = {visit for visit in enroll.visits if form in enroll.visit_forms(visit)}
        named = {visit for visit in enroll.visits if visit in sentences.get(section, "")}
        assert ours == (named or ENROLL_OUR_VISITS[form]), form


def test_hdclarity_differs_from_its_dictionary_only_where_explained(shared, clarity):
    dictionary = dictionaries.hdclarity(shared)
    found = {
        (kind, f"{form}.{name}")
        for section, form in CLARITY_SECTIONS.items()
        for kind, name in clarity_differences(clarity.forms[form], dictionary[section][0])
    }
    assert found == explained(CLARITY_DIFFERENCES)
    assert set(clarity.forms) - set(CLARITY_SECTIONS.values()) == {"enrollhd"}


@pytest.mark.parametrize(("section", "form"), CLARITY_SECTIONS.items())
def test_hdclarity_has_the_dictionarys_codes_in_its_order(shared, clarity, section, form):
    variables, codes = dictionaries.hdclarity(shared)[section]
    fields = [clarity.forms[form].fields[name] for name in variables if name in clarity.forms[form].fields]
    ours = [code for field in fields for code, label in field.choices.items() if label not in ("Yes", "No")]
    assert ours == codes


ENROLL_REPORTS = {"4.1": "monitorbl", "4.2": "monitorfup", "4.3": "monitorgen", "4.4": "monitorfhx"}
CLARITY_REPORTS = {"5.1": "monitorscr", "5.2": "monitorspl", "5.3": "monitorae"}
CLARITY_REPORT_DIFFERENCES = {
    "The dictionary marks nothing as mandatory, so an empty report would count as complete.": {
        "required": " ".join(
            f"{form}.{name}"
            for form, names in {
                "monitorscr": "icfversion icfdtc mvic mvic1 mvec mvecn mvecw mvform mvfstate mvfcmt",
                "monitorspl": "mvec mvecn mvecw mvform mvfstate mvfcmt",
                "monitorae": "mvaecmp mvaerep mvsae",
            }.items()
            for name in ["mvdtc", "mvcmt", *names.split()]
        )
    },
}


def test_enroll_hds_reports_have_the_dictionarys_variables_and_codes(shared, enroll):
    dictionary = dictionaries.enroll_hd(shared)
    assert {number for number in dictionary if number.startswith("4.")} == ENROLL_REPORTS.keys()
    assert list(enroll.reports) == list(ENROLL_REPORTS.values())
    for section, name in ENROLL_REPORTS.items():
        form = enroll.reports[name]
        assert list(enroll_differences(form, dictionary[section])) == [], name
        assert set(form.fields) == {variable for variable, _entry in dictionary[section]}
        for variable, entry in dictionary[section]:
            assert list(form.fields[variable].choices) == entry.codes, variable


def test_hdclaritys_reports_differ_from_its_dictionary_only_where_explained(shared, clarity):
    dictionary, found = dictionaries.hdclarity(shared), set()
    assert {number for number in dictionary if number.startswith("5.")} == CLARITY_REPORTS.keys()
    assert list(clarity.reports) == list(CLARITY_REPORTS.values())
    for section, name in CLARITY_REPORTS.items():
        form, (variables, codes) = clarity.reports[name], dictionary[section]
        found |= {(kind, f"{name}.{each}") for kind, each in clarity_differences(form, variables)}
        lists = [form.fields[each].choices for each in variables if form.fields[each].type != "yesno"]
        assert [code for each in lists for code in each] == codes
    assert found == explained(CLARITY_REPORT_DIFFERENCES)


def test_each_report_is_about_the_visits_that_the_dictionary_names(enroll, clarity):
    """Enroll-HD's headings name them (ECRF 582–601), and HDClarity has a table (CLR 98–100)."""

    def reports(study):
        return {visit: form.name for visit in study.visits if (form := study.report_for(visit))}

    assert reports(enroll) == {
        "Baseline": "monitorbl",
        "Follow Up": "monitorfup",
        "General": "monitorgen",
        "Family Hx": "monitorfhx",
    }
    assert reports(clarity) == {
        **{f"Screening Y{year}": "monitorscr" for year in range(4)},
        **{f"Sampling Y{year}": "monitorspl" for year in range(4)},
        "Repeat Sampling Y0": "monitorspl",
        "Events": "monitorae",
    }
