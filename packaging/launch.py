"""The bundle's entry point."""

import multiprocessing
import os
import sys
from pathlib import Path

from visitbook.__main__ import main

# A windowed executable has no standard streams, and libraries expect them.
for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
    if getattr(sys, name) is None:
        setattr(sys, name, Path(os.devnull).open(mode, encoding="utf-8"))  # noqa: SIM115

# The hub's workers start this executable again.
multiprocessing.freeze_support()

# A browser that the window starts must not load the bundle's libraries. Our own loader has read the path.
if sys.platform == "linux":
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original
    # This executable, started again, would otherwise count on inheriting that path.
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"

sys.exit(main())
