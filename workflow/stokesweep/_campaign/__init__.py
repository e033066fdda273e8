"""From a campaign file to the runs that it stands for, and the state of each."""
