//! Hub graphs: a real hub, with real daemons or with this test in their place.

pub mod folders;
mod hosts;
mod options;
mod port;
mod programs;
mod soak;
mod stand_in;
mod standing;
mod swarm;
mod tracking;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::atomic::{AtomicU8, Ordering};

use serde_json::Value;

use crate::support::*;

/// On a loopback address of its own, so that no other test takes the port while the hub is away.
pub fn free_address() -> SocketAddr {
    static USED: AtomicU8 = AtomicU8::new(1);
    let [_, _, high, low] = std::process::id().to_be_bytes();
    let host = Ipv4Addr::new(
        127,
        high % 128 + 100,
        low,
        USED.fetch_add(1, Ordering::Relaxed),
    );
    TcpListener::bind((host, 0)).unwrap().local_addr().unwrap()
}

/// The whole lines that `track --json` has printed.
fn lines(hub: &Process) -> Vec<Value> {
    let text = hub.stdout();
    let whole = text
        .split_inclusive('\n')
        .filter(|line| line.ends_with('\n'));
    whole
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// The first line from now on of which `holds` is true.
fn wait_for_line(hub: &Process, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
    let (earlier, mut found) = (lines(hub).len(), None);
    wait_until(what, || {
        found = lines(hub).into_iter().skip(earlier).find(&holds);
        found.is_some()
    });
    found.unwrap()
}
