//! Pointing from a trial that is slow, or too large, to `blindfix adjust`.

use std::thread;
use std::time::Duration;

use blindfix::Error;
use blindfix_network::Network;

use crate::output::note;

/// A trial of more agents is slow under every protocol.
const MANY_AGENTS: usize = 1_000;
/// How long a smaller one runs before it counts as slow. That depends on its shape and the machine.
const A_FEW_SECONDS: Duration = Duration::from_secs(5);

const REMEDY: &str =
    "`blindfix adjust` gives the same estimates and checks far sooner, in the clear";

/// Says so once: now if the network is large, and otherwise if the trial lasts.
pub fn mention_adjust(network: &Network) {
    let say = || {
        note(format_args!(
            "this trial is slow, because it does every agent's work; {REMEDY}"
        ))
    };
    if is_large(network) {
        return say();
    }
    // The thread ends with the process. Without one, only the hint is lost.
    let _ = thread::Builder::new().spawn(move || {
        thread::sleep(A_FEW_SECONDS);
        say();
    });
}

/// Adds the remedy to the refusal of a large network.
pub fn point_to_adjust(error: Error, network: &Network) -> Error {
    match error {
        Error::Input(cause) if is_large(network) => Error::Input(format!(
            "{cause}. If the readings need not stay private, `blindfix adjust` solves large networks"
        )),
        other => other,
    }
}

fn is_large(network: &Network) -> bool {
    network.topology().agents() > MANY_AGENTS
}
