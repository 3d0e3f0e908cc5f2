//! What is remembered of a tracking run, in memory that does not grow with its length.

use blindfix_network::{Fit, MAX_AXES};
use blindfix_protocol::{Estimate, Outcome, Plan};

use crate::caption::Caption;
use crate::description::Setting;
use crate::epoch::EpochSummary;
use crate::globe::Globe;
use crate::summary::{Summary, component};

/// About the most points that are kept, of all agents together.
const MOST_POINTS: usize = 100_000;

/// Every agent's course so far, thinned evenly as the epochs add up.
#[derive(Clone)]
pub struct Tracks {
    pub(crate) plan: Summary,
    pub(crate) tracks: Vec<Track>,
    pub(crate) epochs: u64,
    /// The labels of the first epoch and of the last.
    pub(crate) span: Option<(String, String)>,
    /// The epochs that gave nobody an estimate.
    pub(crate) failed: u64,
    /// How many epochs were checked, and how many of those failed their check.
    pub(crate) checked: (u64, u64),
    pub(crate) origin_changes: u64,
    pub(crate) seconds: f64,
    /// One point is kept from each run of so many epochs.
    pub(crate) stride: u64,
    /// Once the CSV has its header: whether that is Earth-centred.
    csv_globe: Option<Option<Globe>>,
}

#[derive(Clone, Default)]
pub(crate) struct Track {
    pub points: Vec<Sample>,
    pub epochs: u64,
    /// The latest estimate, and the label of its epoch.
    pub last: Option<(String, Estimate)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Sample {
    /// Counts from 0.
    pub epoch: u64,
    pub value: [f64; MAX_AXES],
    /// Whether every epoch since the sample before gave an estimate, from the same origin.
    pub is_joined: bool,
}

impl Tracks {
    /// Before the first epoch of `plan`.
    pub fn new(plan: &Plan, setting: Setting) -> Self {
        Self::of(Summary::new(Outcome::new(plan.clone()), setting, 0.0))
    }

    /// Before the first epoch of any kind of tracking, whose agents and terms `plan` describes.
    pub fn of(plan: Summary) -> Self {
        Self {
            tracks: vec![Track::default(); plan.topology().agents()],
            plan,
            epochs: 0,
            span: None,
            failed: 0,
            checked: (0, 0),
            origin_changes: 0,
            seconds: 0.0,
            stride: 1,
            csv_globe: None,
        }
    }

    /// Says what the tracks are of.
    #[must_use]
    pub fn captioned(mut self, caption: Caption) -> Self {
        self.plan.caption = caption;
        self
    }

    /// The rows of an epoch for a CSV file. The first estimates settle whether it has Earth-centred
    /// columns, so the header comes with them.
    pub fn csv(&mut self, epoch: &EpochSummary) -> String {
        if epoch.summary.estimates().next().is_none() {
            return String::new();
        }
        let header = self.csv_header_for(epoch.summary.globe_in(self.plan.caption.unit.as_deref()));
        header + &epoch.csv(&self.plan.covariance_entries(), self.csv_globe.flatten())
    }

    /// What the file still needs at the end: its header, if no epoch had an estimate.
    pub fn csv_end(&mut self) -> String {
        self.csv_header_for(None)
    }

    fn csv_header_for(&mut self, globe: Option<Globe>) -> String {
        if self.csv_globe.is_some() {
            return String::new();
        }
        self.csv_globe = Some(globe);
        format!("epoch,{}", self.plan.csv_header(globe))
    }

    /// Adds the next epoch.
    pub fn push(&mut self, epoch: &EpochSummary) {
        let summary = &epoch.summary;
        // An epoch that did without some agents may number the rest anew.
        for (agent, estimate) in summary.estimates() {
            let name = summary.name(agent);
            let known = self.plan.topology().find(name).ok();
            let Some(agent) = known.or_else(|| self.add_agent(name)) else {
                continue;
            };
            let track = &mut self.tracks[agent];
            let follows = track
                .points
                .last()
                .is_some_and(|last| last.epoch + 1 == self.epochs);
            let sample = Sample {
                epoch: self.epochs,
                value: std::array::from_fn(|axis| component(&estimate.value, axis)),
                is_joined: follows && !epoch.origin_changed,
            };
            track.add(sample, self.stride);
            track.epochs += 1;
            track.last = Some((epoch.label.clone(), estimate.clone()));
        }
        let first = self
            .span
            .take()
            .map_or_else(|| epoch.label.clone(), |span| span.0);
        self.span = Some((first, epoch.label.clone()));
        self.epochs += 1;
        self.seconds += summary.seconds;
        self.failed += u64::from(!epoch.gave_an_estimate());
        self.origin_changes += u64::from(epoch.origin_changed);
        self.checked.0 += u64::from(summary.fit().is_some());
        self.checked.1 += u64::from(summary.fit().is_some_and(Fit::has_failed));

        if self.epochs / self.stride > (MOST_POINTS / self.tracks.len()).clamp(50, 2_000) as u64 {
            self.stride *= 2;
            for track in &mut self.tracks {
                for sample in std::mem::take(&mut track.points) {
                    track.add(sample, self.stride);
                }
            }
        }
    }
}

impl Track {
    /// Keeps the very first sample, and the latest of each stride.
    fn add(&mut self, mut sample: Sample, stride: u64) {
        let is_replaced = |last: &mut Sample| last.epoch / stride == sample.epoch / stride;
        if self.points.len() > 1
            && let Some(replaced) = self.points.pop_if(is_replaced)
        {
            sample.is_joined &= replaced.is_joined;
        }
        self.points.push(sample);
    }
}

impl std::fmt::Debug for Tracks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tracks")
            .field("epochs", &self.epochs)
            .finish_non_exhaustive()
    }
}
