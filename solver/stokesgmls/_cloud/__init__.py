"""The cloud of nodes: how it is made, refined and spread over the ranks."""
