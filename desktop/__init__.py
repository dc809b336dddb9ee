"""Windows, widgets and PDF: they show values and report intentions."""
