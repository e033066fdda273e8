"""The measure of the campaign `shear_viscosity`."""


def viscosity(trajectory):
    """The first third is left out, while the discs forget their packing."""
    late = trajectory["effective_viscosity"].sel(time=slice(trajectory["time"][-1] / 3, None))
    return late.integrate("time") / (late["time"][-1] - late["time"][0])
