"""One virtual screen for both programs, and one way to weigh them."""

import os
import subprocess
from contextlib import contextmanager

WIDTH, HEIGHT = 1366, 768
SETTLING_SECONDS = 2
"""Between opening a form and reading the memory."""


@contextmanager
def virtual_display():
    """Processes started inside it draw there."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "1600x1000x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            os.environ.update(DISPLAY=f":{server.stdout.readline().strip()}", QT_QPA_PLATFORM="xcb")
            os.environ.pop("WAYLAND_DISPLAY", None)
            yield
        finally:
            server.terminate()


def memory(processes):
    """Proportional set size, in which a page that the processes share counts once."""
    return sum(each.memory_full_info().pss for each in processes)
