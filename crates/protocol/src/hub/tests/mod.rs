//! The real state machines on a simulated network, with simulated clocks.

mod accuracy;
mod areas;
mod dishonesty;
mod epochs;
mod privacy;
mod reliability;
mod runs;
mod timeline;
mod world;
