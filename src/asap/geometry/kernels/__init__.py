"""How the functions marked `@compiled` become machine code, and how that is kept and loaded.

To import Numba and start its compiler takes longer than a small plan. So Numba only makes an object file of each
kernel. Later runs load that file with llvmlite alone.
"""
