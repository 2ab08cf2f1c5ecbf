"""What `everycall.pstats` is made of."""
