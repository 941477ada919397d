"""The steps that take any method from data to a result. It imports no method and no model."""
