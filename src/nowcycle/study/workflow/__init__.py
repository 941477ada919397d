"""Running a study: the plan of its jobs, the workers, and what is out of date."""
