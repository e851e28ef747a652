"""Many solves into one table, each row with a certificate that was checked on this machine."""
