"""Running a plan on any backend: the executor, its journal, resuming and the operator."""
