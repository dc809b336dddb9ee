"""What a site's paired computers carry for each other, besides the shared accounts and settings."""
