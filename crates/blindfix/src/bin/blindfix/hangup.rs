//! SIGHUP, as when a terminal closes, stops a command in good order, but not under `nohup`.
//! A hub takes it to mean that its graph has changed.

use std::fs;
use std::io::{self, IsTerminal};

use blindfix::Error;
use blindfix_launcher::{AnyLauncher, Error as LaunchError};
use tokio::signal::unix::{SignalKind, signal};

use crate::shared::{stop_signal, system_error};

/// Completes when the user asks `launcher` to stop. Call it once, on the runtime that will drive it.
pub fn interruption(
    launcher: &AnyLauncher,
) -> Result<impl Future<Output = LaunchError> + use<>, Error> {
    let stop = stop_signal(match launcher {
        AnyLauncher::Mesh(_) => unless_ignored(),
        AnyLauncher::Hub(hub) => {
            let (mut hangups, reload) = (
                signal(SignalKind::hangup()).map_err(system_error)?,
                hub.reload.clone(),
            );
            tokio::spawn(async move {
                while hangups.recv().await.is_some() {
                    reload.notify_one();
                }
            });
            None
        }
    })?;
    Ok(async {
        stop.await;
        LaunchError::Interrupted
    })
}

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
