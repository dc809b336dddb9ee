"""PDFs of records and blank forms. All text is drawn as plain text and never interpreted as markup."""
