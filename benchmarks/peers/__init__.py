"""A module for each other tool. Its `entry(workload)` gives the call to time."""
