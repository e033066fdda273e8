"""The Stokes equations on a cloud: data, stencils and the coupled system."""
