"""The cloud of three dimensions: the cells of an octree, and patches of the surfaces."""
