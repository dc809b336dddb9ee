"""A site's paired computers, and what they share.

Each computer keeps every signed change that it has heard of. Members, accounts and settings are worked out
from those changes, so computers that hold the same changes agree, in whatever order the changes came.
"""
