"""What customers wanted, from the log of the trips that were served."""
