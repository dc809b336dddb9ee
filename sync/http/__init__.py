"""HTTP requests that cope with a slow or failing network."""
