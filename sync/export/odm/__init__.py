"""CDISC ODM 1.3.2."""
