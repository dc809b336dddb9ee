"""Writes a site's or the hub's records as files for other programs. `docs/exports.md` describes them."""
