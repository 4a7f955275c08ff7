"""The three papers' tables and worked numbers, as printed and as recomputed."""
