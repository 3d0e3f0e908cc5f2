//! The protocols' behaviour, on the same state machines that the daemons run.

mod delivery;
mod direct;
mod encryption;
mod guarantee;
mod paper;
mod planner;
mod privacy;
mod reset_noise;
mod study;
mod support;
