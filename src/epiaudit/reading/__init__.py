"""From a paper file to a `Paper`: decode, parse and validate."""
