"""Autoregressions for the Beveridge-Nelson cycle: of growth alone, or with other series."""
