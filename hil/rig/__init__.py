"""What stands between the tests and a board."""
