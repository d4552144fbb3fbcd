"""The result: its stored form, its verification, and how people read it."""
