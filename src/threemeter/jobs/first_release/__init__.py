"""What lets a run of version 0.1.0 verify.

`wording` knows what that version did not say yet, or said in other words. `revisions` knows what
it computed otherwise. Any other difference is a mismatch.
"""
