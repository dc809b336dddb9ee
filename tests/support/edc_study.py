"""A small study with every type of field, rows, and names that clash once they share one project."""

from forms.loading import load_study

FILES = {
    "study.toml": """
id = "kinds"
title = "Every <kind> of field"
settings = { limit = 90 }
visits = [
  { name = "Entry", once = true, forms = ["body", "meta"] },
  { name = "Year's end", forms = ["body", "meta"] },
  { name = "Phone", forms = ["body"] },
]
""",
    "body.toml": """
title = "Body"
choices.senses = { 1 = "Ear", -2 = "Eye", "a b" = "Skin" }
items = [
  { name = "mood", label = "=Mood <b>[x]</b>", choices = { 0 = "Low | flat", 1 = "Fair, so-so", 2 = "Up" } },
  { name = "weight", label = "Weight", type = "decimal", unit = "kg", min = 1, required = false },
  { name = "double", label = "Twice", compute = "weight * 2" },
  { name = "senses", label = "Senses", type = "multi", required = false, choices = "senses" },
  { name = "onset", label = "Onset", type = "partial_date", required = false },
  { name = "seen", label = "Seen", type = "date", required = false },
  { name = "woke", label = "Woke", type = "time", required = false },
  { name = "drawn", label = "Drawn", type = "datetime", required = false },
  { name = "remark", label = "Remark" },
  { name = "complete", label = "Complete", type = "yesno", required = false },
  { name = "why", label = "Why", show_if = "mood != 2 and not weight > settings.limit" },
  { note = "Ask gently.", show_if = "'1' in senses" },
  { name = "late", label = "Late", show_if = "year(seen) > 2000" },
]
""",
    "meta.toml": """
title = "Treatment"
items = [
  { name = "treated", label = "Treated", type = "yesno" },
  { name = "drugs", label = "Drugs", repeat = true, show_if = "treated == yes", items = [
    { name = "drug", label = "Drug" },
    { name = "dose", label = "Dose", type = "integer", required = false },
  ] },
]
""",
}


def kinds_study(folder, **replaced):
    """`replaced` gives further files, or other text for these: `body="…"`."""
    for name, text in (FILES | {f"{name}.toml": text for name, text in replaced.items()}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return load_study(folder)
