"""Where requests come from when nobody lists them: a seed, or an operator's fleet and trips."""
