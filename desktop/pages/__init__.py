"""The pages of the unlocked window, but for the visit and the administration."""
