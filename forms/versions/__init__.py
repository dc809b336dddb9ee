"""Going from one version of a study to another: which one is corrected, and what that changes."""
