"""Running a method under a time limit and passing its answer through the checker."""
