//! The two executables as real processes, over loopback. The tests read `/proc`, so need Linux.
#![cfg(target_os = "linux")]

mod checks;
mod combinations;
mod direct;
mod documents;
mod faults;
mod feeding;
mod folders;
mod hosts;
mod input;
mod joining;
mod library;
mod lookup;
mod mistrust;
mod owners;
mod pinning;
mod published;
mod reading;
mod release;
mod run;
mod serving;
mod soak;
mod support;
mod system;
mod tracking;
mod upkeep;
