"""The production agents on a virtual clock and network."""
