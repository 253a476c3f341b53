"""The trinomial lattice, which solves every problem with continuous sampling.

The scheme, on one patch of nodes:

    step            one step of the premium, compiled
    boundary        the fit of a free boundary, which is fed back into the step
    kinks           the same for a concave kink, and the correction for a kink at the horizon
    sources         the reward as polynomials in time, which is all that the step sees of it
    stage           many steps on fixed nodes
    read_out        from the nodes' values to runs and regions

Step control, which chooses each stage's nodes and duration:

    known_regions   for the standardized family, from formulas for its regions
    extrapolation   two such marches, combined into a table's digits
    adaptive/       for any reward, from estimates of the error
"""
