"""What people do about safety alerts."""
