"""The paper as a whole: its claims beside our measurements, and one report of its campaigns."""
