"""Paired-end reads. Names only propose mates, and the bases decide.

`files` proposes which files belong together. `records` matches their records while they are in step, and `waiting`
matches all the rest at the end. `evidence` tests whether the proposed mates come from one oligo, and `overlap` makes
one read of two. `joining` runs these in turn.
"""
