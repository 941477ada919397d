"""The ways to a cycle: the protocol, the result, and a file a method."""
