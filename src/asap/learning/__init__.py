"""Networks that suggest an order, or an insertion. Only `networks` imports PyTorch."""
