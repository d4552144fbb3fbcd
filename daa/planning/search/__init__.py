"""The search for channels and powers. It works on an estimate, and none of its figures is shown."""
