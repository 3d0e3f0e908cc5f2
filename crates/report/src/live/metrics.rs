//! The health of the tracking in Prometheus's text format. It holds no estimate.
//!
//! The names are a promise, listed in `docs/tracking.md`.

use super::Live;
use super::view::State;

const STATES: [(State, &str); 4] = [
    (State::Present, "present"),
    (State::Late, "late"),
    (State::Absent, "absent"),
    (State::LeftOut, "left_out"),
];

#[derive(Default)]
struct Text(String);

impl Text {
    /// Each sample has its labels, in their braces.
    fn add(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = (String, f64)>) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        self.0 += &format!("# HELP blindfix_{name} {help}\n# TYPE blindfix_{name} {kind}\n");
        for (labels, value) in samples.into_iter().filter(|(_, value)| value.is_finite()) {
            self.0 += &format!("blindfix_{name}{labels} {value}\n");
        }
    }

    fn add_one(&mut self, name: &str, help: &str, value: impl Into<Option<f64>>) {
        self.add(name, help, value.into().map(|value| (String::new(), value)));
    }
}

fn label(name: &str, value: &str) -> String {
    let escaped = value
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('\n', "\\n");
    format!("{{{name}=\"{escaped}\"}}")
}

impl Live {
    /// The counters since the start, and the figures of the last epoch.
    pub fn metrics(&self) -> String {
        let mut text = Text::default();
        text.add_one(
            "epochs_total",
            "Epochs that have ended.",
            self.epochs as f64,
        );
        text.add_one(
            "epochs_failed_total",
            "Epochs that gave nobody an estimate.",
            self.failed as f64,
        );
        text.add_one(
            "epochs_missed_total",
            "Epochs that were passed over unseen.",
            self.missed as f64,
        );
        text.add_one(
            "checks_failed_total",
            "Epochs with suspects, or too high a variance factor.",
            self.doubted as f64,
        );
        let Some(last) = &self.last else {
            return text.0;
        };
        text.add_one("delay_seconds", "How long the last epoch took.", last.delay);
        text.add_one(
            "variance_factor",
            "Near 1 if the readings fit their sigmas.",
            last.variance_factor,
        );
        text.add_one(
            "edges",
            "Pairs of agents whose readings counted.",
            last.edges.len() as f64,
        );
        text.add_one(
            "uncounted",
            "Readings or edges that did not count.",
            last.uncounted.len() as f64,
        );
        text.add_one(
            "suspects",
            "Readings and anchors that look wrong.",
            last.suspects.len() as f64,
        );
        text.add_one(
            "rejected",
            "Readings and anchors left out as blunders.",
            last.rejected.len() as f64,
        );
        let agents = || last.agents.iter();
        let in_state = |(state, name)| {
            (
                label("state", name),
                agents().filter(|it| it.state == state).count() as f64,
            )
        };
        text.add(
            "agents",
            "Agents by what became of them.",
            STATES.map(in_state),
        );
        let present = agents().map(|it| {
            (
                label("agent", &it.name),
                f64::from(it.state == State::Present),
            )
        });
        text.add(
            "agent_present",
            "1 if the agent's readings gave a result.",
            present,
        );
        let clocks = agents().filter_map(|it| Some((label("agent", &it.name), it.clock_ahead?)));
        text.add(
            "agent_clock_ahead_seconds",
            "Only for clocks that are off.",
            clocks,
        );
        text.0
    }
}
