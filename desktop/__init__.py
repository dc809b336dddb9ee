"""The desktop interface and PDF output. Widgets show values and report what the user does."""
