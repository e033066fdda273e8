"""The Stokes basis in three dimensions, whose flows are Lamb's."""
