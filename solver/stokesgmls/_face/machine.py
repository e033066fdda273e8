"""What a machine allows, and whether it has the compiled kernels."""

from stokesgmls._kernel_cache import compiled_mark
from stokesgmls._limits import cpu_quota, total_memory

__all__ = ["compiled_mark", "cpu_quota", "total_memory"]
