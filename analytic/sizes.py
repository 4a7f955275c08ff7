"""The sizes of data at which a method gives way to a cheaper one.

Every such change takes its size from here. A budget, which only says how many draws or refits a
method can afford, stays beside that method.
"""

# Rows. Up to this many, a refit without each row takes only a moment, so all are refitted.
SMALL = 200

# Failures. Beyond this many, a likelihood is as good as its own parabola, and one failure more or
# less changes nothing. So a sample of this size can stand for all the rows in a search.
PLENTY = 3000

# Rows. Beyond this many, to refit or to sample takes seconds, and normal approximations are good.
LARGE = 5000

# Rows. Beyond this many, even a few passes over all of them are felt. Whatever matters shows in
# this many, and one row alone can seldom move an answer.
HUGE = 20_000
