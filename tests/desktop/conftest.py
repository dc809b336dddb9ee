from tests.support.screen import open_window, screen

__all__ = ["open_window", "screen"]
