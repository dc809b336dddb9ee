"""A periodic dataset: recoded identifiers, days in place of dates, and no free text."""
