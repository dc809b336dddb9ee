"""CDISC SDTM: the domains QS and RS."""
