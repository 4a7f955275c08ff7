"""The observations, and what their censoring and truncation mean for a likelihood."""
