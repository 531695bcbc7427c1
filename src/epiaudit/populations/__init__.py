"""Who belongs together, whether transfers add up, and whether a compartment can turn negative."""
