import json

import pytest

from forms.errors import Refused, SpecError
from forms.loading import load_study, study_from_bundle
from tests.support.specs import MISSING, Sheet

STUDY = 'id = "test"\ntitle = "Test"\nvisits = [{ name = "Visit", forms = ["one"] }]\n'
FORM = 'title = "Größe"\nitems = [{ name = "x", label = "X", type = "integer" }]\n'


def write(folder, study=STUDY, **forms):
    folder.mkdir(exist_ok=True)
    for name, text in {"study": study, "one": FORM, **forms}.items():
        (folder / f"{name}.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def faults(folder):
    with pytest.raises(SpecError) as raised:
        load_study(folder)
    return [str(fault) for fault in raised.value.faults]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ('lable = "Y"', "y.lable: there is no such key"),
        ('type = "float"', "y.type: input should be 'choice'"),
        ('choices = "nowhere"', "y: there is no list of choices called nowhere"),
        ('type = "multi"', "y: a multi field needs choices"),
        ('type = "integer", min = 2, max = 1', "y: min is above max"),
        ("min = 1", "y: only a number can have min"),
        ('pattern = "("', "y: `pattern` is not a regular expression"),
        ('show_if = "z > 1"', "y.show_if: unknown name z"),
        ('show_if = "x"', "y.show_if: “x” is a number, but a condition is needed"),
        ('compute = "today"', "y.compute: “today” is a date, but a number is needed"),
        ('compute = "y + 1"', "y: depends on itself: y → y"),
        ('checks = [{ when = "this >", message = "M" }]', "y.checks: cannot read"),
        ('}, { name = "y", label = "Y"', "y: the name is used twice"),
        ('}, { name = "visdat", label = "Y"', "visdat: the name is reserved"),
        ('}, { use = "nothing"', "use nothing: there is no such part"),
        ('}, { label = "Rows", repeat = true, items = []', "Rows: a repeating group needs a name"),
    ],
)
def test_a_broken_form_names_file_field_and_cause(tmp_path, keys, fault):
    item = '{ name = "y", label = "Y"' + ("" if keys.startswith("}") else ", ") + keys + " }"
    (found,) = faults(write(tmp_path, one=FORM.replace("}]", f"}}, {item}]")))
    assert found.startswith(f"one.toml: {fault}")


@pytest.mark.parametrize(
    ("study", "fault"),
    [
        (STUDY.replace('"one"', '"two"'), "visits: the form two has no file two.toml"),
        (STUDY.replace('"one"', '"one", "one"'), "visit Visit: the form one is listed twice"),
        (STUDY.replace('title = "Test"', ""), "title: this key is needed"),
        (STUDY + 'uses = ["."]', "uses: "),
        (STUDY + 'states = [{ name = "On", when = "one.x > 1" }]', "state On: this rule belongs to no visit"),
        (STUDY + "title = 1", "not valid TOML"),
        (
            STUDY + '[[alerts]]\nname="a"\nlevel="review"\nforms=["one"]\non=["y"]\nwhen="True"\nmessage="M"',
            "alert a: none of its forms has a field y",
        ),
    ],
)
def test_a_broken_study_file_names_the_place(tmp_path, study, fault):
    (found,) = faults(write(tmp_path, study))
    assert found.startswith(f"study.toml: {fault}")


@pytest.mark.parametrize(
    ("form", "fault"),
    [
        (FORM.encode("cp1252"), "line 1: the file is not UTF-8"),
        (FORM + "#" * 2_000_000, "at most 2,000,000 bytes"),
        ('title = "T"\nitems = [' + "{ items = [" * 12 + "] }" * 12 + "]", "nest at most 8 deep"),
        (
            'title = "T"\nitems = [{ use = "p" }]\nparts.p = { items = [{ use = "p" }] }',
            "nest at most 8 deep",
        ),
    ],
    ids=["code page", "size", "depth", "part within itself"],
)
def test_a_file_past_the_limits_is_refused(tmp_path, form, fault):
    assert fault in faults(write(tmp_path, one=form))[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_hash_ignores_comments_line_ends_encoding_and_place(tmp_path, encoding):
    saved = ("# A comment\n" + FORM).replace("\n", "\r\n").encode(encoding)
    plain = load_study(write(tmp_path / "a"))
    assert load_study(write(tmp_path / "b", one=saved)).hash == plain.hash
    assert load_study(write(tmp_path / "c", one=FORM.replace("X", "Y"))).hash != plain.hash


def test_a_study_takes_forms_and_their_alerts_from_another(tmp_path):
    study = load_study(write(tmp_path, STUDY.replace('"one"', '"one", "pbas"') + 'uses = ["hd-core"]'))
    assert list(study.forms) == ["one", "pbas"]
    assert {form for alert in study.spec.alerts for form in alert.forms} == {"pbas"}
    assert Sheet(study, "pbas", pbas2sv=MISSING).alerts() == [("pbas2sv", "review")]


def test_what_is_no_study_is_refused_in_a_sentence(core, tmp_path):
    with pytest.raises(Refused, match=r"neither a folder with a study\.toml nor a shipped study"):
        load_study(tmp_path)
    for damaged in (b"", b"[]", core.bundle[:-9]):
        with pytest.raises(Refused, match="not a Visitbook study file"):
            study_from_bundle(damaged)
    with pytest.raises(Refused, match="newer Visitbook"):
        study_from_bundle(json.dumps({"format": 2}).encode())
