"""The reports that monitors fill in about visits and logs."""
