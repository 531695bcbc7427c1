"""One file for each kind of claim. A check measures: it returns a `Result`, and no sentence.

`kinds` is the table that chooses the check, and `examination` runs it within the claim's scope.
"""
