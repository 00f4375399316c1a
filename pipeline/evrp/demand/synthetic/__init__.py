"""Made-up towns whose wanted trips are known, for the shipped examples and for testing the estimate.

The town is played by a few plain loops that share no code with the estimate or the simulation.
"""
