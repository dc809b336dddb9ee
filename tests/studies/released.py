"""The studies as release 0.1 shipped them."""

import lzma
from pathlib import Path

import resources
from forms.loading import study_from_bundle


def released_study(name):
    [path] = (Path(resources.__file__).parent / "released_studies").glob(f"{name}-0.1-*.json.xz")
    return study_from_bundle(lzma.decompress(path.read_bytes()))
