"""`ansmon compare`: from a cohort's table to tests between groups or segments."""
