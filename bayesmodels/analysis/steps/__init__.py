"""Each step of an analysis knows its sentences, tables, JSON and pictures."""
