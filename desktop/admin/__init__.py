"""Administration: accounts, the site, its EDC, backups, the study and the audit trail."""
