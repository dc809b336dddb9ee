"""The Data page: importing and exporting."""
