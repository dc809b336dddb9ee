"""Records and blank forms on paper. Text is only ever drawn as text, never read as markup."""
