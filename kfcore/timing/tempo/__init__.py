"""Par, tim and clock files. Only this package imports PINT, and lazily."""
