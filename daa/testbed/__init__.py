"""What a run on real processes and a simulated one share: the cast, the faults, and watching the outcome."""
