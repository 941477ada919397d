"""The record of past runs: writing it, reading it and verifying it."""
