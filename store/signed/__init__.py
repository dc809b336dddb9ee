"""The format of signed records and the rules about them. It needs no database, so the hub uses it too."""
