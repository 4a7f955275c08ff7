"""The plan of a test that is to show a requirement."""
