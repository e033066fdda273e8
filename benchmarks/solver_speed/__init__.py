"""The solver's benchmarks. Each prints ratios measured within one run."""
