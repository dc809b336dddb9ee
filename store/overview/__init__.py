"""One participant across all of their records: who they are, their visits, scores and medication."""
