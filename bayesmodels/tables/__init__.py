"""From files and data frames to `Observations`."""
