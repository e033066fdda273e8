"""The polynomial basis of Ye, Hu and Pan: its stencils, its estimate and its multigrid."""
