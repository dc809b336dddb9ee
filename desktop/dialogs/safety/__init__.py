"""The panel in which the alerts of one episode are dealt with, and the dialogs that it opens."""
