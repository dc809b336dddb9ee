"""The program's one window, and what surrounds its pages."""
