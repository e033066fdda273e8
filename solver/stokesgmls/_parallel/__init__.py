"""Moving data between ranks. One rank takes the same path as many."""
