"""The Stokes basis: GMLS whose fits are exact flows, regular and singular."""
