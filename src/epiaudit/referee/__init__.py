"""Referee a chapter that does its own mathematics: test its claims again from the paper file, and compare."""
