"""The hub's web server: routes for devices, and pages for monitors that run no script."""
