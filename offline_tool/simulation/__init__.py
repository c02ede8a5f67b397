"""Monte Carlo evidence: a blob's decisions in a world of randomly placed eavesdroppers."""
