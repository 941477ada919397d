"""Released import paths, which lead to `nowcycle.sources`."""
