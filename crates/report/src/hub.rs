//! What is said of a run or an epoch of `hub`. The sentences on who learns what are claims: claim
//! no more than the protocol gives.

use std::collections::HashMap;

use blindfix_network::{Design, Error, Fit, Subject, Topology};
use blindfix_protocol::LeftOut;
use blindfix_protocol::hub::{AgentOutcome, EpochRecord, HubTerms, Nanos, Period, SECOND};
use serde::Serialize;
use serde_json::{Value, json};

use crate::description::{Description, Effort, Guarantee, Setting};
use crate::epoch::EpochSummary;
use crate::facts::MOST_NAMES;
use crate::json::ByName;
use crate::number::exact;
use crate::summary::{Summary, is_uneven};
use crate::text::list;
use crate::tracks::Tracks;

/// What only a hub can say of a result.
#[derive(Clone, Debug, Default)]
pub(crate) struct HubRemarks {
    pub uncounted: Vec<UncountedReading>,
    /// How many seconds each clock that is off is ahead of the hub's.
    pub clocks: Vec<(String, f64)>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct UncountedReading {
    pub from: String,
    pub to: String,
    pub reason: &'static str,
}

#[derive(Serialize)]
pub(crate) struct HubJson<'a> {
    uncounted: &'a [UncountedReading],
    clocks_ahead: ByName<'a, f64>,
}

impl Summary {
    /// A run or an epoch of `hub`. Whatever refers to the record's agents by number, such as
    /// `optimum`, follows their order.
    ///
    /// Its design and fit are matched by name, so a trial may put its own in their place.
    pub fn of_hub(
        record: EpochRecord,
        terms: &HubTerms,
        setting: Setting,
        seconds: f64,
    ) -> Result<Self, Error> {
        if let Some(areas) = record.areas {
            return Self::of_areas(record.agents, areas, terms, setting, seconds);
        }
        let (mut names, mut estimates) = (Vec::new(), Vec::new());
        let (mut kept, mut left_out, mut answered) = (Vec::new(), Vec::new(), 0);
        for (agent, (name, outcome)) in record.agents.into_iter().enumerate() {
            answered += u64::from(!matches!(
                outcome,
                AgentOutcome::Late | AgentOutcome::Absent
            ));
            left_out.extend(outcome.why_not().map(|why| LeftOut {
                agent: name.clone(),
                why: why.to_owned(),
            }));
            kept.extend(matches!(outcome, AgentOutcome::Kept(_)).then_some(agent));
            names.push(name);
            estimates.push(match outcome {
                AgentOutcome::Exported(estimate) => Some(estimate),
                _ => None,
            });
        }
        let design = record.design.as_ref();
        let topology = Topology::for_showing(names, terms.axes, design)?;
        let uncounted = record.uncounted.into_iter();
        let remarks = HubRemarks {
            uncounted: uncounted
                .map(|(from, to, why)| UncountedReading {
                    from,
                    to,
                    reason: why.reason(),
                })
                .collect(),
            clocks: (record.clocks.into_iter())
                .map(|(name, ahead)| (name, in_seconds(ahead)))
                .collect(),
        };
        let unused_edges = design.zip(record.fit.as_ref());
        Ok(Self {
            kept,
            left_out,
            unused_edges: unused_edges.map_or_else(Vec::new, |(design, fit)| {
                wholly_rejected(&topology, design, fit)
            }),
            has_uneven_axes: design.is_some_and(is_uneven),
            agents_fit: record.fit,
            hub: Some(remarks),
            ..Self::described(
                description(terms, setting, 2 * answered),
                topology,
                estimates,
                seconds,
            )
        })
    }

    /// What can be said of these agents on these terms before anything is measured.
    pub fn before_hub(
        names: Vec<String>,
        terms: &HubTerms,
        setting: Setting,
    ) -> Result<Self, Error> {
        let estimates = vec![None; names.len()];
        let topology = Topology::for_showing(names, terms.axes, None)?;
        Ok(Self {
            has_uneven_axes: terms.axes > 1,
            ..Self::described(description(terms, setting, 0), topology, estimates, 0.0)
        })
    }
}

impl EpochSummary {
    /// Without a `label`, the epoch goes by its instant in seconds, or else by its number. Only in a
    /// deployment does it have a time.
    pub fn of_hub(
        label: Option<String>,
        mut record: EpochRecord,
        terms: &HubTerms,
        setting: Setting,
    ) -> Result<Self, Error> {
        let instant = terms.period.map(|period| period.instant(record.number));
        let label = label
            .or(terms
                .period
                .map(|period| instant_label(period, record.number)))
            .unwrap_or_else(|| record.number.to_string());
        let (failure, missed, seconds) = (
            record.failure.take(),
            record.skipped,
            in_seconds(record.delay.max(0)),
        );
        let mut epoch = Self::of(
            label,
            Summary::of_hub(record, terms, setting, seconds)?,
            failure,
        );
        epoch.time = instant
            .filter(|_| setting == Setting::Launched)
            .map(in_seconds);
        Ok(epoch.after_missing(missed))
    }
}

impl Tracks {
    /// Makes room for an agent that has joined a hub graph, and returns its number.
    pub(crate) fn add_agent(&mut self, name: &str) -> Option<usize> {
        let old = self.plan.topology();
        let names = [old.names(), &[name.to_owned()]].concat();
        self.plan.topology = Topology::for_showing(names, old.axes(), Some(old.design())).ok()?;
        self.tracks.push(Default::default());
        Some(self.tracks.len() - 1)
    }
}

impl HubRemarks {
    pub fn json(&self) -> HubJson<'_> {
        let clocks = self
            .clocks
            .iter()
            .map(|(name, ahead)| (name.as_str(), *ahead));
        HubJson {
            uncounted: &self.uncounted,
            clocks_ahead: ByName(clocks.collect()),
        }
    }

    /// Labelled lines: one for each reason why readings did not count, and one for the clocks.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let listed = |items: Vec<String>| list(items.iter().map(String::as_str), MOST_NAMES);
        let mut reasons: Vec<&str> = self.uncounted.iter().map(|one| one.reason).collect();
        reasons.sort_unstable();
        reasons.dedup();
        let line = |reason| {
            let readings = self.uncounted.iter().filter(|one| one.reason == reason);
            let readings = readings.map(|one| format!("{} to {}", one.from, one.to));
            (
                "Not counted",
                format!("{} ({reason})", listed(readings.collect())),
            )
        };
        let clock = |(name, ahead): &(String, f64)| {
            format!(
                "{name} is {:.3} s {}",
                ahead.abs(),
                if *ahead > 0.0 { "ahead" } else { "behind" }
            )
        };
        let clocks = (!self.clocks.is_empty())
            .then(|| ("Clocks", listed(self.clocks.iter().map(clock).collect())));
        reasons.into_iter().map(line).chain(clocks).collect()
    }
}

/// The edges of `shown` of which no reading is left.
fn wholly_rejected(shown: &Topology, design: &Design, fit: &Fit) -> Vec<usize> {
    fn pair<'a>(a: &'a str, b: &'a str) -> (&'a str, &'a str) {
        (a.min(b), a.max(b))
    }
    let mut left = HashMap::<_, isize>::new();
    for one in fit
        .rejected
        .iter()
        .filter(|one| matches!(one.subject, Subject::Reading(_)))
    {
        *left.entry(pair(&one.from, &one.to)).or_default() -= 1;
    }
    for edge in design.edges() {
        let pair = pair(&design.names()[edge.from], &design.names()[edge.to]);
        left.entry(pair).and_modify(|count| *count += 1);
    }
    let edges = shown
        .edges()
        .iter()
        .map(|edge| pair(shown.name(edge.from), shown.name(edge.to)));
    let unused = edges
        .enumerate()
        .filter(|(_, pair)| left.get(pair).is_some_and(|&count| count <= 0));
    unused.map(|(edge, _)| edge).collect()
}

/// The default has sixteen digits, of which a reader needs three.
pub(crate) fn bound(terms: &HubTerms) -> String {
    match terms.bound == HubTerms::widest_bound(terms.tolerance) {
        true => format!("{:.2e}", terms.bound),
        false => exact(terms.bound),
    }
}

fn in_seconds(time: Nanos) -> f64 {
    (time / SECOND) as f64 + (time % SECOND) as f64 / SECOND as f64
}

/// With as many decimals as the period has, which a float may not hold.
fn instant_label(period: Period, epoch: u64) -> String {
    let instant = period.instant(epoch);
    let decimals = format!("{:09}", period.length % SECOND)
        .trim_end_matches('0')
        .len();
    let fraction = format!(".{:09}", instant % SECOND);
    format!(
        "{}{}",
        instant / SECOND,
        fraction[..=decimals].trim_end_matches('.')
    )
}

pub(crate) fn description(terms: &HubTerms, setting: Setting, messages: u64) -> Description {
    let (period, lag) = terms
        .period
        .map(|period| (in_seconds(period.length), in_seconds(period.lag)))
        .unzip();
    let mut method = format!(
        "hub, each agent moved by a secret pad, bound {}",
        bound(terms)
    );
    if let Some((period, lag)) = period.zip(lag) {
        method += &format!(
            "; a period of {} s, and a lag of {} s",
            exact(period),
            exact(lag)
        );
    }
    let mut parties = vec![
        (
            "The hub",
            "Who measured whom, how accurately, and how well the loops close.",
        ),
        (
            "Each agent",
            "Its own estimate and covariance, its own readings' residuals, who measured it, and the variance factor.",
        ),
        (
            "A coalition",
            "Beyond the edges, the accuracies and the closures, the hub and any number of agents learn nothing in an \
            epoch about an agent that confirms none of them in it, even if they deviate.",
        ),
    ];
    if !setting.is_simulation() {
        parties.push(("An eavesdropper", "Only the sizes and timing of messages."));
    }
    Description {
        protocol: "hub",
        setting,
        noun: "agent",
        is_of_areas: false,
        lede: "The hub protocol".to_owned(),
        guarantee: Guarantee::Within(terms.tolerance),
        lines: vec![("Protocol", method)],
        // A program that reads the results of `direct` finds all its fields.
        fields: vec![
            ("tolerance", json!(terms.tolerance)),
            ("reveal", json!("all")),
            ("collusion", Value::Null),
            ("min_agents", Value::Null),
            ("check", json!(true)),
        ],
        bound: Some(terms.bound),
        key_bits: None,
        effort: Effort {
            messages,
            ..Effort::default()
        },
        tree: None,
        parties: parties
            .into_iter()
            .map(|(party, learns)| (party, learns.to_owned()))
            .collect(),
        limits: "This does not cover a neighbour that an agent has confirmed, which can learn its position; an agent that \
            gives zero, which is the origin; the rough map that the list of edges makes; what the closures show of the noise, \
            of a wrong reading, or of speed if readings are of different instants; the digits below the tolerance; or a party \
            that falsifies the result or stops the run.",
    }
}
