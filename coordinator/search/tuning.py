"""Every tuned constant of `balanced`. `python -m benchmarks.ablation` shows what each one earns.

The compiled loops read these when a search starts, so a change needs no new build. None has a unit.
"""

WIDEST_SPAN = 40
"""An island's span is its number of APs, up to this. Beyond it, distant parts work side by side."""
LEAST_PRICE = 0.02
"""Exchanges and later epochs take a price as at least this share of its island's mean, so that it counts."""
HASTE = 2.5
"""How many times sooner a search ends once captive clients are seen to fix the island's maximum."""

# Price rounds.
ROUNDS = 11
"""For each doubling of the span, since prices must travel further."""
FIRST_STEP = 0.6
LAST_STEP = 0.008
BRAKE = 0.5
"""A price keeps its speed, which carries a difference across a wide network, until its load pushes back."""
TOP_SPEED = 4.0
"""In steps. Otherwise a herd that leaves most APs empty would swing their prices for ever."""
BIAS = 16.0
BIAS_POWER = 1.7
"""Of the step. Far above it, herds of equal clients cross in parts; far below, the prices are true ones."""
PLAIN_EVERY = 10
"""Only a round without bias gives a dual value, so one in so many has none, and nor has the last."""
LARGE_CHANGE = 0.2
"""The share of an island that must change for a warm epoch to get full effort. It is the least effort too."""

# Lowering the maximum.
PATIENCE = 13
"""Times the square root of an island's APs, which is about its width: the steps without progress that end
the lowering."""
MOST_PATIENCE = 200
MOST_STEPS = 1.5
"""In patiences. Progress comes ever more slowly."""
LOWERING_SHARE = 0.9
"""A limit on exchange steps from the user replaces that one. The rest of it is left for the later stages."""
AIM = 0.15
"""After progress, the target lies this far along the way from the best peak to the floor."""
GROWTH = 8.0
"""In a step above its target, a load's weight grows by this over the span, since wide chains take longer."""

# An exchange.
WIDTH = 16
"""The moves that each member puts forward."""
NEAR_TIE = 0.05
"""A client is nearly indifferent between two links whose costs differ by this share of their sum."""
TRIALS = 2000
"""The sets of moves that a group weighs while lowering."""
QUICK_TRIALS = 150
"""The same for the other goals, which short chains of moves serve well enough."""

# Evening out, and saving handovers.
SETTLING_STEPS = 40
"""The most steps of each of these stages."""
EVENING_TURNS = 60_000
"""Summed over an island's APs. The first few steps gain the most, and a vast island gets only those."""
HEADROOM = 0.3
"""The share of the tolerance that a repair leaves unused, so that the next drift does not undo it."""
