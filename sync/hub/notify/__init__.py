"""Tells people of findings, of silent sites and of failed messages, by mail, SMS gateway or webhook."""
