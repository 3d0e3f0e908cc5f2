//! A hub graph and the present time, as the protocol takes them.

use blindfix_formats::{HubAgent, HubGraph};
use blindfix_protocol::hub::{HubTerms, Nanos, Now, Period, Roster, SECOND, SharedPoints};
use rustix::time::{ClockId, clock_gettime};

/// Unlike `Instant`, it goes on while the machine is suspended.
#[cfg(any(target_os = "linux", target_os = "android"))]
const STEADY: ClockId = ClockId::Boottime;
#[cfg(not(any(target_os = "linux", target_os = "android")))]
const STEADY: ClockId = ClockId::Monotonic;

const LONGEST_READING: Nanos = SECOND / 10_000;

/// The graph's terms, which [`HubTerms::check`] has yet to accept.
pub fn terms(graph: &HubGraph) -> HubTerms {
    HubTerms {
        network: graph.network.0,
        axes: graph.axes,
        unit: graph.unit.clone(),
        tolerance: graph.tolerance,
        bound: graph.bound,
        period: graph.period.map(|period| Period {
            length: period.nanoseconds(),
            lag: graph.lag.unwrap_or(period).nanoseconds(),
        }),
    }
}

/// The graph's agents.
pub fn roster(graph: &HubGraph) -> Roster {
    let entry = |agent: &HubAgent| (agent.name.clone(), agent.fingerprint.bytes());
    Roster::new(graph.agents.iter().map(entry).collect())
}

/// The graph's shared points, which are none unless its agents are areas.
pub fn shared_points(graph: &HubGraph) -> SharedPoints {
    let listed = graph.shared.iter();
    SharedPoints::new(listed.flat_map(|own| {
        own.agents
            .iter()
            .map(|area| (own.point.clone(), area.clone()))
    }))
}

/// Reads both clocks.
pub fn now() -> Now {
    let read = |clock| {
        let time = clock_gettime(clock);
        (time.tv_sec.saturating_mul(SECOND)).saturating_add(time.tv_nsec as Nanos)
    };
    // A pause between the two would look like a step of the wall clock.
    let attempt = || {
        let (before, wall, steady) = (read(STEADY), read(ClockId::Realtime), read(STEADY));
        (Now { wall, steady }, steady - before)
    };
    match attempt() {
        (now, ..LONGEST_READING) => now,
        _ => attempt().0,
    }
}
