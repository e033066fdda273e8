"""From the runs' stores to a campaign's tables, and from those to xarray."""
