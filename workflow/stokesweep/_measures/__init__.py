"""The built-in measures: lazy reductions of a run's trajectory."""
