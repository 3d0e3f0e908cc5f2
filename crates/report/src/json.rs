//! The result for programs. The field names are a promise, listed in `docs/output.md`.

use blindfix_formats::FitJson;
use blindfix_protocol::Estimate;
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::description::{Guarantee, Setting};
use crate::hub::{HubJson, HubRemarks};
use crate::summary::Summary;

/// Goes up when a field is removed or changes its meaning, but not when one is added.
pub(crate) const FORMAT: u32 = 1;

#[derive(Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    terms: Terms<'a>,
    setting: &'static str,
    seconds: f64,
    std_dev: ByName<'a, f64>,
    covariance: ByName<'a, &'a [Vec<f64>]>,
    precision: ByName<'a, f64>,
    optimum: ByName<'a, &'a [f64]>,
    kept: Vec<&'a str>,
    left_out: Vec<&'a str>,
    reasons: ByName<'a, &'a str>,
    run: Option<&'a str>,
    unit: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fit: Option<FitJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    private_fit: Option<FitJson<'a>>,
    #[serde(flatten)]
    hub: Option<HubJson<'a>>,
}

/// The fields that a plan has too.
#[derive(Serialize)]
pub(crate) struct Terms<'a> {
    format: u32,
    protocol: &'static str,
    leader: Option<&'a str>,
    agent_count: usize,
    edge_count: usize,
    axes: usize,
    anchors: Vec<&'a str>,
    key_bits: Option<u32>,
    bound: Option<f64>,
    #[serde(flatten)]
    settings: ByName<'a, &'a Value>,
    steps: u32,
    rounds: u32,
    messages: u64,
    bytes: u64,
    estimates: ByName<'a, &'a [f64]>,
}

/// An object whose keys stay in their order.
pub(crate) struct ByName<'a, T>(pub Vec<(&'a str, T)>);

impl<T: Serialize> Serialize for ByName<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl Summary {
    /// One JSON object at full precision, ending in a newline. Numbers that are not finite
    /// become `null`.
    pub fn json(&self) -> String {
        pretty(&Document {
            terms: self.json_terms(),
            setting: match self.description.setting {
                Setting::Launched => "launched",
                Setting::Trial => "trial",
                Setting::Simulated => "simulated",
                Setting::SimulatedPlain => "simulated_plain",
                Setting::Adjusted => "adjusted",
            },
            seconds: self.seconds,
            std_dev: self.by_name(|_, e| Some(e.std_dev)),
            covariance: self.by_name(|_, e| Some(e.covariance.as_slice())),
            precision: self.by_name(|_, e| e.precision),
            optimum: self.by_name(|agent, e| match self.description.guarantee {
                Guarantee::Optimum { .. } => Some(e.value.as_slice()),
                Guarantee::None | Guarantee::Within(_) => self.optimum_of(agent),
            }),
            kept: self.kept(),
            left_out: self.left_out(),
            reasons: self.reasons(),
            run: self.run.as_deref(),
            unit: self.caption.unit.as_deref(),
            fit: self.fit().map(FitJson::from),
            private_fit: self.private_fit().map(FitJson::from),
            hub: self.hub.as_ref().map(HubRemarks::json),
        })
    }

    pub(crate) fn reasons(&self) -> ByName<'_, &str> {
        let all = self.left_out.iter();
        ByName(
            all.map(|gone| (gone.agent.as_str(), gone.why.as_str()))
                .collect(),
        )
    }

    pub(crate) fn json_terms(&self) -> Terms<'_> {
        let (topology, description, effort) =
            (self.topology(), &self.description, self.description.effort);
        Terms {
            format: FORMAT,
            protocol: description.protocol,
            leader: self.leader().or(self.shown).map(|leader| self.name(leader)),
            agent_count: self.solved_agents().len(),
            edge_count: self.solved_edges().len(),
            axes: topology.axes(),
            anchors: self.solved_anchors(),
            key_bits: description.key_bits,
            bound: description.bound,
            settings: ByName(
                description
                    .fields
                    .iter()
                    .map(|(name, value)| (*name, value))
                    .collect(),
            ),
            steps: effort.steps,
            rounds: effort.rounds,
            messages: effort.messages,
            bytes: effort.bytes,
            estimates: self.by_name(|_, e| Some(e.value.as_slice())),
        }
    }

    pub(crate) fn by_name<'a, T>(
        &'a self,
        field: impl Fn(usize, &'a Estimate) -> Option<T>,
    ) -> ByName<'a, T> {
        let entry = |(agent, estimate)| Some((self.name(agent), field(agent, estimate)?));
        ByName(self.estimates().filter_map(entry).collect())
    }
}

pub(crate) fn pretty(document: &impl Serialize) -> String {
    serde_json::to_string_pretty(document).expect("every key is a string") + "\n"
}
