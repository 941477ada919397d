"""One module a pipeline stage: parquet in, a library call, parquet out."""
