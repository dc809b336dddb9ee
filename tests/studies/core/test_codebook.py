import csv

KINDS = {
    "single choice": {"choice"},
    "multiple choice": {"multi"},
    "boolean": {"yesno"},
    "number": {"integer"},
    "text": {"text"},
    "date": {"date", "partial_date"},
}


def test_every_variable_and_code_of_the_codebook_is_in_the_study(core, shared):
    with (shared / "reference" / "core-codebook.csv").open(encoding="utf-8") as file:
        book = {(row["form"], row["variable"]): row for row in csv.DictReader(file)}
    ours = {(form.name, name): field for form in core.forms.values() for name, field in form.fields.items()}
    assert ours.keys() ^ book.keys() == {("cssrsbl", "intscore"), ("cssrsfup", "intscore")}
    for place, row in book.items():
        field = ours[place]
        assert field.type in KINDS[row["type"]], place
        assert list(field.choices) == row["codes_in_paper_order"].split(), place
        assert field.computed == (row["computed"] == "yes"), place
        assert bool(field.exceptional) == (row["exceptional_values"] == "yes"), place
    entered = [place for place, field in ours.items() if not field.computed]
    assert entered == [place for place, row in book.items() if row["computed"] == "no"]
