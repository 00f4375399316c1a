"""What customers want: zones for a fleet that parks anywhere, and the estimate of the trips that a log leaves out."""
