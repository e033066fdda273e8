"""Cases in three dimensions."""
