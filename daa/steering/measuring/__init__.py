"""From what the APs say to a snapshot: who is where, who hears whom, and the load of each radio."""
