"""Tables of timings from anywhere: which rows count, and what their columns hold."""
