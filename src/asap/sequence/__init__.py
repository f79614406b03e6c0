"""The name under which `ORDERS` was released. The search is in `asap.search`."""
