"""The screening of cold-air drainage: its domain, its night, and what it finds."""
