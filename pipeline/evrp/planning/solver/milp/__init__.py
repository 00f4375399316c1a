"""The MILP of Bruglieri, Colorni and Luè, with its three speed-ups. The names here are the paper's letters."""
