"""Everything that sends data from this computer: the sender, the connectors, the exports and the hub."""

from forms import old_imports

old_imports.install()
