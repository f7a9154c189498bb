"""One method a module. Each has a function `price(job)`, and raises `ValueError` for a job outside its limits."""
