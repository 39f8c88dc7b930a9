"""One adapter per exact solver, and the table that names them."""
