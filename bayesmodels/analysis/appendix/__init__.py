"""All that --full, the JSON and the report give besides the conclusion. Nothing here judges."""
