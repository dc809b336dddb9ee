"""Taking a site from one version of its study to another."""
