//! Wires blindfix daemons and drives their rounds.
