"""From a campaign's tables to its fits and figures."""
