"""What every layer uses: errors, clock times, atomic files, compilation, parallel jobs and progress bars."""
