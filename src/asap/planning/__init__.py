"""From a product to a plan: a pipeline of stages, which offer what they find to one incumbent."""
