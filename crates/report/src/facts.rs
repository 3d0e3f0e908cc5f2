//! What there is to say about a run besides its estimates, in plain sentences.

use crate::number::{self, count, exact, rough};
use crate::summary::{Method, Setting, Summary};
use crate::text::printable;

/// A longer list of agents is cut short; the JSON has them all.
const MOST_NAMES: usize = 12;

pub(crate) const NO_ESTIMATES: &str = "No estimate was delivered to this program.";

impl Summary {
    /// The labelled lines that hold for a run before it has begun.
    pub(crate) fn terms(&self) -> Vec<(&'static str, String)> {
        let mut facts = vec![
            ("Guarantee", self.guarantee()),
            ("Network", self.network()),
            ("Protocol", self.protocol()),
        ];
        if let Method::Paper { delta, .. } = self.method {
            facts.push(("Rounding", rounding(delta)));
        }
        let steps = number::grouped(self.steps.into());
        let rounds = count(self.rounds.into(), "round");
        facts.push(("Steps", format!("{steps} in {rounds}")));
        facts
    }

    /// Labelled lines, in the order in which they are shown.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = self.terms();
        facts.push(("Time", number::duration(self.seconds)));
        facts.push(("Traffic", self.traffic()));
        if !self.kept.is_empty() {
            let names = list(self.kept.iter().map(|&agent| self.name(agent)));
            facts.push(("Kept", format!("{names} (result in the agent's own file)")));
        }
        if !self.left_out.is_empty() {
            let names = list(self.left_out.iter().map(String::as_str));
            facts.push(("Left out", format!("{names} (dropped after failing)")));
        }
        facts
    }

    /// A label and a warning, for every setting but a real deployment.
    pub(crate) fn caveat(&self) -> Option<(&'static str, &'static str)> {
        match self.setting {
            Setting::Launched => None,
            Setting::Trial => Some((
                "Trial",
                "real daemons, but this program was given every reading",
            )),
            Setting::Simulated => Some((
                "Simulation",
                "one process played every agent and was given every reading",
            )),
            Setting::SimulatedPlain => Some((
                "Simulation",
                "one process was given every reading, and nothing was encrypted",
            )),
        }
    }

    fn guarantee(&self) -> String {
        let Method::Sealed { tolerance, .. } = self.method else {
            return "none: this protocol guarantees no distance from the optimum".to_owned();
        };
        let mut text = format!("within {} of the least-squares solution", exact(tolerance));
        if self.topology.axes() > 1 {
            text += " on each axis";
        }
        if self.has_coarse_estimate() {
            text += ", except where the precision shown is coarser";
        }
        text
    }

    fn network(&self) -> String {
        let agents = count(self.topology.agents() as u64, "agent");
        let edges = count(self.topology.edges().len() as u64, "edge");
        match self.anchors().count() {
            0 => format!("{agents}, {edges}, no anchor (states are relative to their mean)"),
            anchors => format!("{agents}, {edges}, {}", count(anchors as u64, "anchor")),
        }
    }

    fn protocol(&self) -> String {
        let key = match self.setting {
            Setting::SimulatedPlain => "unencrypted".to_owned(),
            _ => format!("{}-bit key", self.key_bits),
        };
        let parameters = match self.method {
            Method::Sealed {
                reveal_all: true, ..
            } => "each agent learns its own estimate".to_owned(),
            Method::Sealed { .. } => "only the leader learns its estimate".to_owned(),
            Method::Paper {
                scale,
                k_iter,
                reset_weight,
                alpha,
                ..
            } => {
                let reset = self.reset(reset_weight);
                format!(
                    "scale {scale}, k_iter {k_iter}, {reset}, alpha {}",
                    rough(alpha)
                )
            }
        };
        let (name, bound) = (self.method.name(), exact(self.bound));
        format!("{name}, {key}, bound {bound}; {parameters}")
    }

    fn reset(&self, weight: f64) -> String {
        if weight == 0.0 {
            "soft reset".to_owned()
        } else if weight + 1.0 == self.topology.agents() as f64 {
            "hard reset".to_owned()
        } else {
            format!("reset weight {}", exact(weight))
        }
    }

    pub(crate) fn traffic(&self) -> String {
        let messages = count(self.messages, "message");
        match self.bytes {
            0 => format!("{messages} between agents"),
            bytes => format!(
                "{messages} between agents, {} before TLS",
                number::size(bytes)
            ),
        }
    }
}

fn rounding(delta: f64) -> String {
    if delta.is_finite() {
        format!(
            "the paper's loose bound for the first round is about {}",
            rough(delta)
        )
    } else {
        "the paper's bound for the first round is too large to compute".to_owned()
    }
}

fn list<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let unlisted = names.len().saturating_sub(MOST_NAMES);
    let listed: Vec<_> = names.take(MOST_NAMES).map(printable).collect();
    match unlisted {
        0 => listed.join(", "),
        _ => format!(
            "{} and {} more",
            listed.join(", "),
            number::grouped(unlisted as u64)
        ),
    }
}
