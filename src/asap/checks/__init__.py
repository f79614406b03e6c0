"""What has to be true of a plan. Each module here has one `Check`, which the search and verification both use."""
