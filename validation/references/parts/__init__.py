"""The jobs, models and quadrature rules that the programs share."""
