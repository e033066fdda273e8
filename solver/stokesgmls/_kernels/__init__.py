"""Vector instructions, written in LLVM."""
