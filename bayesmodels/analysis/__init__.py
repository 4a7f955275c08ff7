"""The whole job: its options, its steps, its result, and one for each group."""
