"""Whether parts stand, and where loose ones come to rest."""
