"""What drives the flow at one instant, without what only makes a pressure or a rigid motion."""
