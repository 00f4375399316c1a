"""The experiment of Bruglieri, Colorni and Luè, on any city."""
