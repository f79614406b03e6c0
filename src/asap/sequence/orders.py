"""The part orders, to which a program may add its own."""

from asap.search.orders import ORDERS

__all__ = ["ORDERS"]
