"""The screen on which a visit is rated, reviewed and signed."""
