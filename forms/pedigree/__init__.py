"""A family, read from the rows of a form and laid out as a pedigree."""
