"""The order that a fitter would choose: preferences with a cost, which steer the search and never stop it."""
