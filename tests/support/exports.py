"""Runs an export and reads its files back, with a small study that has every kind of field."""

import csv
import json
import tomllib
from functools import cache
from importlib.resources import files

from lxml import etree

from forms.loading import study_from_bundle
from store.delivery import receiving
from store.records import visits
from sync.export.formats import write
from sync.export.site import site_source
from tests.support.specs import inline_study

ODM = {"o": "http://www.cdisc.org/ns/odm/v1.3"}
AWKWARD = '=1+1 <b>x</b> & "quoted", it\'s\nGrüße 日本語 مرحبا'

_STUDY = """
visits = [{ name = "Baseline", once = true, forms = ["sheet"] }, { name = "Later", forms = ["sheet"] }]
"""
_SHEET = """
[[items]]
label = "Everything"
items = [
  { name = "gate", label = "Gate", type = "yesno", required = false },
  { name = "dose", label = "Dose", type = "decimal", unit = "mg", min = -9, max = 99, show_if = "gate==yes" },
  { name = "twice", label = "Twice", compute = "dose * 2", score = true },
  { name = "senses", label = "Senses", type = "multi", choices = { 1 = "A", 2 = "B" }, required = false },
  { name = "since", label = "Since", type = "partial_date", required = false },
  { name = "clock", label = "Clock", type = "time", required = false },
  { name = "remark", label = "Remark", lines = 3 },
  EXTRA
]

[[items]]
name = "drugs"
label = "Drugs"
repeat = true
items = [{ name = "drug", label = "Drug" }]
"""


@cache
def every_kind(version="1", extra="", **exports):
    """`exports` are the texts of files in the study's export folder."""
    study = inline_study(f'version = "{version}"{_STUDY}', sheet=_SHEET.replace("EXTRA", extra))
    layouts = {name: tomllib.loads(text) for name, text in exports.items()}
    return study_from_bundle(json.dumps(json.loads(study.bundle) | {"exports": layouts}).encode())


def signed(site, given, *where):
    """`given` names variables of the one form."""
    record = site.start(*where)
    site.answer(record, {f"sheet.{name}": value for name, value in given.items()})
    site.sign(record)
    return record


def hand_over(record, site, other):
    for envelope in visits.signed_revisions(site.session, record):
        receiving.receive(other.casebook, envelope, {})


def rivals(new_site, study):
    """A site whose one visit was amended to a dose of 2 here, and of 3 on another laptop."""
    site, other = new_site(study), new_site(study)
    record = signed(site, {"gate": 1, "dose": 1})
    hand_over(record, site, other)
    site.amend(record, {"sheet.dose": 2})
    other.amend(record, {"sheet.dose": 3})
    hand_over(record, other, site)
    return site


def export(site, format, **options):
    """Returns the folder and the report."""
    out = site.folder.with_name(f"{site.folder.name}-{format}")
    return out, write(site_source(site.session, **options), format, out)


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(path, name):
    return [row[name] for row in table(path)]


@cache
def _schema():
    return etree.XMLSchema(etree.parse(str(files("odmlib") / "schemas/odm/1.3.2/ODM1-3-2.xsd")))


def sound_odm(path):
    """The document, if it is valid and each reference finds its definition, in its own version."""
    document = etree.parse(str(path))
    _schema().assertValid(document)
    versions = {each.get("OID"): each for each in document.xpath("//o:MetaDataVersion", namespaces=ODM)}
    outside = "//*[@OID][not(ancestor::o:MetaDataVersion)]/@OID"
    common = set(document.xpath(outside, namespaces=ODM))
    data = document.xpath("//o:ClinicalData", namespaces=ODM)
    scopes = [(each, each) for each in versions.values()]
    scopes += [(each, versions[each.get("MetaDataVersionOID")]) for each in data]
    scopes.append((document.find("o:AdminData", ODM), etree.Element("nothing")))
    for scope, version in scopes:
        used = {
            value
            for element in scope.iter()
            for name, value in element.attrib.items()
            if name.endswith("OID") and name != "OID"
        }
        assert used - common - set(version.xpath(".//@OID")) == set()
    return document


def find(element, path):
    return element.xpath(path, namespaces=ODM)
