"""Results as sentences, tables, JSON, a page and a row file."""
