//! Writes Markov models in the formats that probabilistic model checkers read.
