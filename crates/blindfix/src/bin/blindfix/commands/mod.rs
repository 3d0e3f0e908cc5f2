//! One module for each command: its arguments, and the calls that it makes.

pub mod accept;
pub mod adjust;
pub mod check;
pub mod generate;
pub mod graph;
pub mod identity;
pub mod init;
pub mod join;
pub mod launch;
pub mod plan;
pub mod report;
pub mod run;
pub mod simulate;
pub mod status;
pub mod study;
pub mod track;
