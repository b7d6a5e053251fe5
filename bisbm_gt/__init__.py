"""Community detection in bipartite networks with the Bayesian bipartite stochastic block model.

The names below are the public interface; the modules that hold them are not.
"""
