"""The linear solve: Krylov method, V-cycle, smoothers and the coarsest factorisation."""
