"""The report and the sheets of a shift's plan for trips."""
