"""The generated reports and model files. `python -m reports` writes them all."""
