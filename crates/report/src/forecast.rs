//! What a run would cost and guarantee.

use serde::Serialize;

use crate::json::{Terms, pretty};
use crate::number::{count, rough};
use crate::summary::Summary;
use crate::table::labelled;
use crate::text::printable;

/// A plan, for someone who is deciding whether to run it.
#[derive(Clone, Debug)]
pub struct Forecast {
    /// The run as it would end, without its time and its estimates.
    pub run: Summary,
    /// Steps in each round but the last.
    pub round_length: u32,
    /// Fresh encryptions, by all agents together.
    pub encryptions: u64,
    /// The standard deviation that the leader's estimate will have.
    pub leader_std_dev: f64,
}

#[derive(Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    terms: Terms<'a>,
    round_length: u32,
    encryptions: u64,
    leader_std_dev: f64,
}

impl Forecast {
    /// A few labelled lines, ending in a newline.
    pub fn text(&self) -> String {
        let run = &self.run;
        let leader = printable(run.name(run.leader));
        let mut facts = run.terms();
        facts.extend([
            (
                "Round",
                format!("up to {}", count(self.round_length.into(), "step")),
            ),
            ("Traffic", run.traffic()),
            (
                "Work",
                format!(
                    "{}, besides the steps",
                    count(self.encryptions, "fresh encryption")
                ),
            ),
            (
                "Leader",
                format!(
                    "{leader}, with a standard deviation of {}",
                    rough(self.leader_std_dev)
                ),
            ),
        ]);
        labelled(&facts)
    }

    /// One JSON object, ending in a newline. Its `estimates` are empty.
    pub fn json(&self) -> String {
        pretty(&Document {
            terms: self.run.json_terms(),
            round_length: self.round_length,
            encryptions: self.encryptions,
            leader_std_dev: self.leader_std_dev,
        })
    }
}
