"""The site's own radios: which they are, and their channels."""
