"""Many solves into one table, each row with a certificate that this process has checked."""
