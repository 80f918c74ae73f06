"""The configurator: a family as constraints, and the questions that a SAT solver answers about them."""
