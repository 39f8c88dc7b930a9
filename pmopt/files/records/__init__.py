"""Life tables, wear readings and work-order logs, as the data that `fit` takes."""
