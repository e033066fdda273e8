"""From a cloud and its boundary conditions to a block operator, by either basis."""
