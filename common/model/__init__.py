"""The problem and its agents as data: networks, radios, names, settings and the steps of an epoch."""
