"""The engine that serves any described model: its fit, its deletions and its posterior."""
