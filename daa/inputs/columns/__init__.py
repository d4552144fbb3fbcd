"""What the titles and the cells of a table mean."""
