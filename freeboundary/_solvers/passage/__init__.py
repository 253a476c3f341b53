"""When and where a posterior mean first leaves given bounds, for a true mean or over the belief.

Throughout, σ = 1, and the belief after `n` samples is centred on 0. Under that belief the posterior
mean x is a Brownian motion in -1/n. One solve then serves every true mean θ nearby: a path's
probability under θ is that under the belief, times the posterior over the prior density at θ.
"""
