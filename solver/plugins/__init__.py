"""Users' filters, problems and solvers: finding, hashing and importing their code."""
