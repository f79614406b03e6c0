"""What makes one valid plan better than another, and the search for the best."""
