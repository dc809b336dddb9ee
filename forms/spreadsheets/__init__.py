"""Tables as people save them: reading, matching to forms, checking and writing."""
