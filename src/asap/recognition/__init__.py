"""What the meshes say of a product: fasteners, press fits, overlaps and floating parts."""
