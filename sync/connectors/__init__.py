"""Ways of delivering signed records to an EDC."""
