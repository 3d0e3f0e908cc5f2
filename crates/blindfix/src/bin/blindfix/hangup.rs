//! SIGHUP, as when a terminal closes, stops a command in good order, but not under `nohup`.

use std::fs;
use std::io::{self, IsTerminal};

use tokio::signal::unix::SignalKind;

/// SIGHUP, unless this process was started with it ignored. Catching it would undo that.
pub fn unless_ignored() -> Option<SignalKind> {
    let hangup = SignalKind::hangup();
    let is_ignored = match ignored_signals() {
        Some(mask) => mask >> (hangup.as_raw_value() - 1) & 1 == 1,
        // `nohup` always takes standard error off the terminal.
        None => !io::stderr().is_terminal(),
    };
    (!is_ignored).then_some(hangup)
}

/// Only Linux tells this without `unsafe` code.
fn ignored_signals() -> Option<u128> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}
