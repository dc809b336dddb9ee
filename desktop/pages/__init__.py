"""The pages of the unlocked window, except the visit and administration pages."""
