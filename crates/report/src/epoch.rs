//! One epoch of tracking, for a program, a spreadsheet or a terminal.

use std::time::{Duration, SystemTime};

use blindfix_formats::FitJson;
use blindfix_network::Fit;
use blindfix_protocol::Epoch;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::description::Setting;
use crate::facts::MOST_NAMES;
use crate::globe::Globe;
use crate::hub::{HubJson, HubRemarks};
use crate::json::{ByName, FORMAT};
use crate::number::{self, rough};
use crate::summary::{Summary, component};
use crate::table::labelled;
use crate::tally::is_faulty;
use crate::text::{list, printable};
use crate::{csv, fit};

/// Plain rows are written before the widest number is known.
const NUMBER_WIDTH: usize = 14;

/// What an epoch has to show.
#[derive(Clone, Debug)]
pub struct EpochSummary {
    pub(crate) label: String,
    pub(crate) summary: Summary,
    pub(crate) failure: Option<String>,
    pub(crate) origin_changed: bool,
    /// When it began, or its instant, in seconds since 1970. Only the epochs of running daemons have a time.
    pub(crate) time: Option<f64>,
    /// How many epochs just before it the reader was not shown.
    pub(crate) missed: u64,
}

/// All but the epoch itself.
#[derive(Serialize)]
struct Line<'a> {
    estimates: ByName<'a, &'a [f64]>,
    left_out: Vec<&'a str>,
    seconds: f64,
    format: u32,
    std_dev: ByName<'a, f64>,
    covariance: ByName<'a, &'a [Vec<f64>]>,
    kept: Vec<&'a str>,
    reasons: ByName<'a, &'a str>,
    failure: Option<&'a str>,
    origin_changed: bool,
    run: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fit: Option<Option<FitJson<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    private_fit: Option<FitJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    missed: Option<u64>,
    #[serde(flatten)]
    hub: Option<HubJson<'a>>,
}

impl EpochSummary {
    /// `label` is what a log calls the epoch. Without one, its number serves.
    pub fn new(label: Option<&str>, epoch: &Epoch, setting: Setting) -> Self {
        let label = label.map_or_else(|| epoch.number.to_string(), str::to_owned);
        let summary = Summary::new(epoch.outcome.clone(), setting, epoch.seconds);
        Self::of(label, summary, epoch.failure.clone()).with_origin_changed(epoch.origin_changed)
    }

    /// An epoch of any kind of tracking. `failure` says why it gave no result at all.
    pub fn of(label: String, summary: Summary, failure: Option<String>) -> Self {
        Self {
            label,
            summary,
            failure,
            origin_changed: false,
            time: None,
            missed: 0,
        }
    }

    /// With the checks of its rows, which only a replay can make.
    #[must_use]
    pub fn with_row_fit(mut self, fit: Option<Fit>) -> Self {
        self.summary.row_fit = fit;
        self
    }

    /// As an epoch of running daemons, which ended at `time`.
    #[must_use]
    pub fn ended_at(mut self, time: SystemTime) -> Self {
        let since_1970 = time.duration_since(SystemTime::UNIX_EPOCH);
        self.time = Some(since_1970.unwrap_or(Duration::ZERO).as_secs_f64() - self.summary.seconds);
        self
    }

    /// For a reader who was not shown the `missed` epochs just before it.
    #[must_use]
    pub fn after_missing(mut self, missed: u64) -> Self {
        self.missed += missed;
        self
    }

    /// As an epoch whose origin is, or is not, the mean of other agents than the last one's.
    #[must_use]
    pub fn with_origin_changed(self, origin_changed: bool) -> Self {
        Self {
            origin_changed,
            ..self
        }
    }

    /// Why it gave no result at all.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    pub(crate) fn gave_an_estimate(&self) -> bool {
        self.summary.estimates().next().is_some() || !self.summary.kept.is_empty()
    }

    /// One JSON object on one line, ending in a newline.
    pub fn json(&self) -> String {
        let summary = &self.summary;
        let is_always_checked =
            summary.hub.is_some() || summary.description.setting == Setting::Trial;
        let has_fit = summary.fit().is_some() || is_always_checked;
        let rest = serde_json::to_string(&Line {
            estimates: summary.by_name(|_, e| Some(e.value.as_slice())),
            left_out: summary.left_out(),
            seconds: summary.seconds,
            format: FORMAT,
            std_dev: summary.by_name(|_, e| Some(e.std_dev)),
            covariance: summary.by_name(|_, e| Some(e.covariance.as_slice())),
            kept: summary.kept(),
            reasons: summary.reasons(),
            failure: self.failure.as_deref(),
            origin_changed: self.origin_changed,
            run: summary.run.as_deref(),
            fit: has_fit.then(|| summary.fit().map(FitJson::from)),
            private_fit: summary.private_fit().map(FitJson::from),
            time: self.time,
            missed: self.time.map(|_| self.missed),
            hub: summary.hub.as_ref().map(HubRemarks::json),
        });
        // A timestamp can have more digits than a float, so a number is copied as it was written.
        let epoch = match self.is_numbered() {
            true => self.label.clone(),
            false => serde_json::Value::from(self.label.as_str()).to_string(),
        };
        format!(
            "{{\"epoch\":{epoch},{}\n",
            &rest.expect("every key is a string")[1..]
        )
    }

    fn is_numbered(&self) -> bool {
        self.label.trim() == self.label
            && serde_json::from_str::<serde_json::Number>(&self.label).is_ok()
    }

    pub(crate) fn csv(&self, entries: &[(usize, usize)], globe: Option<Globe>) -> String {
        let epoch = match self.is_numbered() {
            true => self.label.clone(),
            false => csv::text_field(&printable(&self.label)),
        };
        self.summary.csv_rows(&format!("{epoch},"), entries, globe)
    }

    /// The latest state, for a terminal to draw over the one before. What is amiss comes first,
    /// since a long table is cut off.
    pub fn table(&self) -> String {
        let took = number::duration(self.summary.seconds);
        let mut facts = vec![("Epoch", format!("{}, in {took}", printable(&self.label)))];
        facts.extend(self.remarks(true));
        match self.summary.estimates().next() {
            Some(_) => format!("{}\n{}", labelled(&facts), self.summary.estimates_text()),
            None => labelled(&facts),
        }
    }

    /// A line for each estimate and each remark, for a pipe; `headed` puts the headings first.
    pub fn rows(&self, headed: bool) -> String {
        let summary = &self.summary;
        let epoch = format!("{:5}", printable(&self.label));
        let names = summary.topology().names().iter().map(|name| name.width());
        let name_width = names.fold("agent".len(), usize::max);
        let line = |epoch: &str, name: &str, cells: Vec<String>| {
            let cells: String = cells
                .iter()
                .map(|cell| format!(" {cell:>NUMBER_WIDTH$}"))
                .collect();
            format!(
                "{epoch}  {name}{}{cells}\n",
                " ".repeat(name_width.saturating_sub(name.width()))
            )
        };
        let axes = summary.axis_names();
        // Under `hub`, the epoch is its time.
        let time = self.time.filter(|_| summary.hub.is_none());
        let mut text = String::new();
        if headed {
            let headings = axes
                .iter()
                .chain(&["std_dev"])
                .chain(time.map(|_| &"time"))
                .map(|&heading| heading.to_owned());
            text += &line(
                &format!("{:1$}", "epoch", epoch.width()),
                "agent",
                headings.collect(),
            );
        }
        if self.missed > 0 {
            let missed = number::count(self.missed, "epoch");
            text += &format!("{epoch}  # missed: {missed} before this one, not read in time\n");
        }
        let time = time.map(|time| format!("{time:.3}"));
        for (agent, estimate) in summary.estimates() {
            let place = summary.last_place(estimate);
            let values = (0..axes.len()).map(|axis| place.format(component(&estimate.value, axis)));
            text += &line(
                &epoch,
                summary.name(agent),
                values
                    .chain([rough(estimate.std_dev)])
                    .chain(time.clone())
                    .collect(),
            );
        }
        for (label, remark) in self.remarks(summary.agents_fit.is_some()) {
            text += &format!("{epoch}  # {}: {remark}\n", label.to_lowercase());
        }
        text
    }

    fn remarks(&self, with_good_fit: bool) -> Vec<(&'static str, String)> {
        let summary = &self.summary;
        if let Some(failure) = &self.failure {
            return vec![("No result", printable(failure))];
        }
        let mut remarks = summary.absences();
        if self.origin_changed {
            remarks.push((
                "Origin",
                "moved, since it is the mean of other agents now".to_owned(),
            ));
        }
        if !summary.kept.is_empty() {
            remarks.push(("Kept", list(summary.kept().into_iter(), MOST_NAMES)));
        }
        let shown = summary.fit().filter(|fit| with_good_fit || is_faulty(fit));
        remarks.extend(shown.into_iter().flat_map(fit::facts));
        remarks.extend(
            summary
                .private_fit()
                .map(|fit| ("In private", fit::verdict(fit))),
        );
        remarks
    }
}
