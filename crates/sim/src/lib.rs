//! Drives the blindfix state machines in one process.
