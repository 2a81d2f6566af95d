"""From files to TOAs to local frequencies. Only this package imports PINT, and lazily."""
