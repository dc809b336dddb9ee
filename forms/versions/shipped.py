"""Recognises a study that an earlier release shipped, and finds the version that is shipped today."""

import hashlib
import lzma
from functools import cache, lru_cache

from forms.loading import load_study
from forms.spec.bundle import released_bundle, shipped_studies
from forms.study import Study


def release_of(study: Study) -> str | None:
    """Returns the earlier release that shipped exactly this study, such as "0.1".

    Only the hash counts. A copy that a site or centre has changed is theirs, whatever its id and version say.
    """
    return _release(study.id, study.hash)


def corrected(study: Study) -> Study | None:
    """Returns today's shipped version, if this study is an earlier shipped one."""
    if not release_of(study):
        return None
    today = shipped(study.id)
    return today if today and today.hash != study.hash else None


@cache
def shipped(study_id: str) -> Study | None:
    folder = shipped_studies().get(study_id)
    return load_study(folder) if folder else None


@lru_cache(maxsize=64)
def _release(study_id: str, study_hash: str) -> str | None:
    file = released_bundle(study_hash)
    if not file or hashlib.sha256(lzma.decompress(file.read_bytes())).hexdigest() != study_hash:
        return None
    return file.name.removeprefix(f"{study_id}-").rpartition("-")[0]
