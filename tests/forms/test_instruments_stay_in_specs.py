import ast
import re
from pathlib import Path

from forms.loading import load_study
from forms.spec.bundle import shipped_studies

ROOT = Path(__file__).parents[2]
# Variables that are also plain words, which a search cannot tell from prose.
PLAIN_WORDS = {
    *("age", "amp", "bar", "barcode", "bed", "cleared", "control", "courier", "drive", "handed", "height"),
    *("her", "id", "mar", "outcome", "partial", "protocol", "quarantined", "race", "resubmit", "sex"),
    *("assessed", "attempt", "fast", "scoring", "sit", "state", "study", "type", "weight", "withdrawn"),
}


def words(path):
    """Of strings and comments. A variable could only be used as text."""
    source = path.read_text(encoding="utf-8")
    nodes = ast.walk(ast.parse(source))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    return set(re.findall(r"\w+", " ".join(texts + re.findall("#.*", source))))


def test_no_python_source_names_a_variable_of_a_shipped_study():
    studies = [load_study(name) for name in shipped_studies()]
    forms = [form for study in studies for form in (study.forms | study.reports).values()]
    variables = {name for form in forms for name in form.fields} - PLAIN_WORDS
    packages = ("visitbook", "desktop", "sync", "store", "forms")
    paths = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    assert len(variables) > 200
    assert len(paths) > 50
    assert {str(path.relative_to(ROOT)): found for path in paths if (found := words(path) & variables)} == {}
