"""Stand-ins, scenario builders and page objects that several test folders share."""
