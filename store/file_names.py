"""The names of files in the data folder that the window needs before it loads the store."""

KEY_FILE = "keys.json"
"""A folder with this file holds a site. The window checks for it before loading the rest of the store."""
DATABASE_FILE = "casebook.db"
WINDOW_LOCK = "window.lock"
FAULT_LOG = "faults.log"
