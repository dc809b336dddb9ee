"""The list of findings: what devices report, what signed records bring, and who has seen them."""
