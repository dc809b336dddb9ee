import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

contents = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "packaging" / "contents.py")))


def test_the_bundle_holds_what_is_read_as_a_file_or_imported_by_name():
    data = {Path(folder, Path(file).name).as_posix() for file, folder in contents.own_data()}
    assert data >= {
        "store/migrations/versions/0001_first_tables.py",
        "sync/hub/migrations/env.py",
        "sync/hub/web/templates/style.css",
        "resources/studies/hd-core/export/sdtm.toml",
        "resources/translations/es.mo",
        "resources/translations/studies/hd-core/de.mo",
        "resources/translations/studies/hd-core/es.mo",
    }
    assert {"resources", "visitbook.commands.doctor", "desktop.shell.workspace"} <= set(
        contents.own_modules()
    )


@pytest.mark.parametrize(
    ("name", "needed"),
    [
        (r"PySide6\plugins\platforms\qwindows.dll", True),
        (r"PySide6\Qt6Widgets.dll", True),
        (r"PySide6\QtWidgets.pyd", True),
        (r"PySide6\translations\qtbase_de.qm", True),
        ("PySide6/Qt/plugins/platforms/libqcocoa.dylib", True),
        ("PySide6/Qt/lib/QtGui.framework/Versions/A/QtGui", True),
        ("PySide6/Qt/lib/QtNetwork.framework/Versions/A/QtNetwork", False),
        ("PySide6/Qt/translations/qtbase_fr.qm", False),
        # It is under the GPL alone.
        ("PySide6/Qt/plugins/platforminputcontexts/libqtvirtualkeyboardplugin.so", False),
    ],
)
def test_only_the_parts_of_qt_that_are_used_go_in(name, needed):
    assert contents.is_needed(name, f"site-packages/{name}") is needed
