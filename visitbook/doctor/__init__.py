"""The checks of `visitbook doctor`, and its support report."""
