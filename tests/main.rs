//! The two executables as real processes, over loopback. The tests read `/proc`, so need Linux.
#![cfg(target_os = "linux")]

mod adjust;
mod areas;
mod bad_input;
mod check_and_reload;
mod combinations;
mod daemon_service;
mod direct;
mod documents;
mod faults;
mod foreign_tables;
mod graph_and_join;
mod host_names;
mod hosts;
mod hub;
mod hub_trials;
mod init;
mod library;
mod operating_system;
mod owner_consent;
mod owner_programs;
mod pages;
mod pinned_graph;
mod published;
mod refused_callers;
mod release;
mod run;
mod soak;
mod support;
mod tracking;
mod trial_checks;
