import json
import os
import re
import subprocess
import sys
from pathlib import Path

TRAP = """
import pathlib
from keyring.backend import KeyringBackend

class Keyring(KeyringBackend):
    priority = 1

    def set_password(self, *arguments):
        (pathlib.Path.home() / "keyring was used").touch()

    get_password = delete_password = set_password
"""


def test_without_a_display_the_demo_plays_a_visit_to_its_receipt_and_leaves_only_screenshots(tmp_path):
    home, temporary = tmp_path / "home", tmp_path / "temporary"
    home.mkdir()
    temporary.mkdir()
    (tmp_path / "trap.py").write_text(TRAP)
    shown = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "XDG_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(shown)} | {
        "HOME": str(home),
        "TMPDIR": str(temporary),
        "PYTHONPATH": str(tmp_path),
        "PYTHON_KEYRING_BACKEND": "trap.Keyring",
        "XDG_CACHE_HOME": str(tmp_path / "fonts"),
    }
    command = [sys.executable, "-m", "visitbook", "demo", *([] if sys.platform == "linux" else ["--play"])]
    done = subprocess.run(
        command, env=environment, cwd=Path(__file__).parents[2], capture_output=True, text=True
    )

    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert re.search(
        r"network is off.*Total motor score: \d+.*Signed.*Not sent.*Delivered", done.stdout, re.DOTALL
    )
    receipt = json.loads(re.search(r"\{.*\}", done.stdout, re.DOTALL)[0])
    assert f"The payload's hash is {receipt['hash']}" in done.stdout
    [pictures] = temporary.iterdir()
    assert len(list(pictures.glob("*.png"))) == 7
    assert list(home.iterdir()) == []
