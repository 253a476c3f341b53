"""Step control for any reward. `docs/method.md` describes it as a whole.

control      the march: how long each stage lasts, and whether it is accepted
attempt      one stage of a given duration
guide        what the plain lattice has seen: the reward's features in time, and wide regions
survey       where sampling gains, by looking at the reward on ever finer scales
spans        the stretches of w that need nodes, one for each group of regions
patches      one span, marched at two spacings until they agree
differences  the local errors that those two marches show, and those that they may share
terminal     the first step, if something is paid only at the horizon
panels       whether one polynomial in time follows a stage
settings     the tuning constants that steer the above
accounting   the errors: carried from stage to stage, and gathered into a table
"""
