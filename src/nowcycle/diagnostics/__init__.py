"""What is odd in the data: episodes, extremes, seasons and series that have no cycle."""
