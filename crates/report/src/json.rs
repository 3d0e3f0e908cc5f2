//! The result for programs. The field names are a promise, listed in `docs/output.md`.

use serde::{Serialize, Serializer};

use crate::summary::{Estimate, Method, Setting, Summary};

/// Goes up when a field is removed or changes its meaning, but not when one is added.
const FORMAT: u32 = 1;

#[derive(Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    terms: Terms<'a>,
    setting: &'static str,
    seconds: f64,
    std_dev: ByName<'a, f64>,
    precision: ByName<'a, f64>,
    optimum: ByName<'a, &'a [f64]>,
    kept: Vec<&'a str>,
    left_out: &'a [String],
}

/// The fields that a plan has too.
#[derive(Serialize)]
pub(crate) struct Terms<'a> {
    format: u32,
    protocol: &'static str,
    leader: &'a str,
    agent_count: usize,
    edge_count: usize,
    axes: usize,
    anchors: Vec<&'a str>,
    key_bits: Option<u32>,
    bound: f64,
    #[serde(flatten)]
    parameters: Method,
    steps: u32,
    rounds: u32,
    messages: u64,
    bytes: u64,
    estimates: ByName<'a, &'a [f64]>,
}

/// An object whose keys stay in agent order.
struct ByName<'a, T>(Vec<(&'a str, T)>);

impl<T: Serialize> Serialize for ByName<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

/// Who learns an estimate, as `--reveal` names them.
pub(crate) fn audience<S: Serializer>(reveal_all: &bool, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(if *reveal_all { "all" } else { "leader" })
}

impl Summary {
    /// One JSON object at full precision, ending in a newline. Numbers that are not finite
    /// become `null`.
    pub fn json(&self) -> String {
        pretty(&Document {
            terms: self.json_terms(),
            setting: match self.setting {
                Setting::Launched => "launched",
                Setting::Trial => "trial",
                Setting::Simulated => "simulated",
                Setting::SimulatedPlain => "simulated_plain",
            },
            seconds: self.seconds,
            std_dev: self.by_name(|e| Some(e.std_dev)),
            precision: self.by_name(|e| e.precision),
            optimum: self.by_name(|e| Some(e.optimum.as_ref()?.as_slice())),
            kept: self.kept.iter().map(|&agent| self.name(agent)).collect(),
            left_out: &self.left_out,
        })
    }

    pub(crate) fn json_terms(&self) -> Terms<'_> {
        Terms {
            format: FORMAT,
            protocol: self.method.name(),
            leader: self.name(self.leader),
            agent_count: self.topology.agents(),
            edge_count: self.topology.edges().len(),
            axes: self.topology.axes(),
            anchors: self.anchors().map(|agent| self.name(agent)).collect(),
            key_bits: (self.setting != Setting::SimulatedPlain).then_some(self.key_bits),
            bound: self.bound,
            parameters: self.method,
            steps: self.steps,
            rounds: self.rounds,
            messages: self.messages,
            bytes: self.bytes,
            estimates: self.by_name(|e| Some(e.value.as_slice())),
        }
    }

    fn by_name<'a, T>(&'a self, field: impl Fn(&'a Estimate) -> Option<T>) -> ByName<'a, T> {
        let entry = |estimate: &'a Estimate| Some((self.name(estimate.agent), field(estimate)?));
        ByName(self.estimates.iter().filter_map(entry).collect())
    }
}

pub(crate) fn pretty(document: &impl Serialize) -> String {
    serde_json::to_string_pretty(document).expect("every key is a string") + "\n"
}
