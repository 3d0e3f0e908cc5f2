//! What there is to say about a run besides its estimates, in plain sentences.

use std::collections::HashSet;

use blindfix_network::Sigmas;

use crate::description::{Guarantee, Setting};
use crate::fit;
use crate::hub::HubRemarks;
use crate::number::{self, count, exact};
use crate::summary::Summary;
use crate::text::{list, printable};

/// A longer list of agents is cut short; the JSON has them all.
pub(crate) const MOST_NAMES: usize = 12;
const MOST_REASONS: usize = 4;

pub(crate) const NO_ESTIMATES: &str = "No estimate was delivered to this program.";

impl Summary {
    /// The labelled lines that hold for a run before it has begun.
    pub(crate) fn terms(&self) -> Vec<(&'static str, String)> {
        let mut facts = vec![("Guarantee", self.guarantee()), ("Network", self.network())];
        facts.extend(self.description.lines.iter().cloned());
        facts
    }

    /// The labelled lines on how far the result can be trusted.
    pub(crate) fn quality(&self) -> Vec<(&'static str, String)> {
        let mut facts = Vec::new();
        if self.estimates().next().is_some() {
            facts.push(("Accuracy", self.accuracy()));
        }
        // The operator of areas has only their agreement, which has a line of its own.
        let has_readings = !self.description.is_of_areas || !self.topology().edges().is_empty();
        facts.extend(
            self.fit()
                .filter(|_| has_readings)
                .into_iter()
                .flat_map(fit::facts),
        );
        if let Some(private) = self.private_fit() {
            facts.push(("In private", fit::verdict(private)));
        }
        facts
    }

    /// Labelled lines about the run, in the order in which they are shown.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = self.terms();
        facts.push(("Time", number::duration(self.seconds)));
        if self.description.setting != Setting::Adjusted {
            facts.push(("Traffic", self.description.traffic()));
        }
        if !self.kept.is_empty() {
            let names = list(self.kept().into_iter(), MOST_NAMES);
            facts.push(("Kept", format!("{names} (result in the agent's own file)")));
        }
        facts.extend(self.absences());
        facts
    }

    /// A line for each reason why agents, or readings, were left out.
    pub(crate) fn absences(&self) -> Vec<(&'static str, String)> {
        let mut groups: Vec<(&str, Vec<&str>)> = Vec::new();
        for gone in &self.left_out {
            let is_listed =
                groups.len() < MOST_REASONS || groups.iter().any(|(why, _)| *why == gone.why);
            let why = if is_listed {
                &gone.why
            } else {
                "for other reasons"
            };
            match groups.iter_mut().find(|group| group.0 == why) {
                Some((_, names)) => names.push(&gone.agent),
                None => groups.push((why, vec![&gone.agent])),
            }
        }
        let line = |(why, names): (&str, Vec<&str>)| {
            (
                "Left out",
                format!(
                    "{} ({})",
                    list(names.into_iter(), MOST_NAMES),
                    printable(why)
                ),
            )
        };
        let of_hub = self.hub.iter().flat_map(HubRemarks::facts);
        groups.into_iter().map(line).chain(of_hub).collect()
    }

    /// A label and a warning, for every setting but a real deployment.
    pub(crate) fn caveat(&self) -> Option<(&'static str, &'static str)> {
        match self.description.setting {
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
            Setting::Adjusted => Some((
                "In the clear",
                "this program was given every reading, so nothing was private",
            )),
        }
    }

    fn accuracy(&self) -> String {
        let caveat = match self.fit() {
            None => "which holds if the sigmas do; the readings were not checked",
            Some(fit) if fit.sigmas == Sigmas::NotGiven => "times the scatter of a reading",
            Some(fit) if !fit.suspects.is_empty() => "but only once the suspects are mended",
            Some(fit) if fit.is_too_high() => "times the factor by which the sigmas are too small",
            Some(_) => "which follows from the sigmas",
        };
        format!("see the std dev, {caveat}")
    }

    fn guarantee(&self) -> String {
        let tolerance = match self.description.guarantee {
            Guarantee::Within(tolerance) => tolerance,
            Guarantee::None => return "none: this protocol guarantees no distance from the optimum".to_owned(),
            Guarantee::Optimum { .. } => return "the least-squares solution itself, in 64-bit floats (arithmetic, not accuracy)".to_owned(),
        };
        let mut text = format!("within {} of the least-squares solution", exact(tolerance));
        if self.topology().axes() > 1 {
            text += " on each axis";
        }
        if self.has_coarse_estimate() {
            text += ", except where the precision shown is coarser";
        }
        text += " (arithmetic, not accuracy)";
        // A trial merges the two by their accuracies first. A launcher cannot know them.
        if self.description.setting == Setting::Launched && !self.description.is_of_hub() {
            text += "; where both ends measured an edge, the two were averaged equally";
        }
        text
    }

    fn network(&self) -> String {
        let topology = self.topology();
        let agents = self.counted(self.solved_agents().len());
        if topology.edges().is_empty() && !topology.has_anchors() {
            return agents;
        }
        let (solved, listed) = (self.solved_edges().len(), topology.edges().len());
        let mut edges = count(solved as u64, "edge");
        if solved < listed {
            edges += &format!(" of the graph's {}", number::grouped(listed as u64));
        }
        if self.description.is_of_areas && self.description.setting == Setting::Launched {
            // Its anchors may all be other areas'.
            return format!(
                "{agents}, {edges}, {} of its own",
                count(self.solved_anchors().len() as u64, "anchor")
            );
        }
        let datum = list(self.datum.iter().map(|&point| self.name(point)), MOST_NAMES);
        let of_datum = if datum.is_empty() {
            datum
        } else {
            format!(" of {datum}")
        };
        let mut text = match self.solved_anchors().len() {
            0 if !of_datum.is_empty() => {
                return format!(
                    "{agents}, {edges}, no anchor (states are relative to the mean{of_datum})"
                );
            }
            0 => {
                return format!("{agents}, {edges}, no anchor (states are relative to their mean)");
            }
            anchors => format!("{agents}, {edges}, {}", count(anchors as u64, "anchor")),
        };
        let axes = self.axis_names().iter().enumerate();
        let floating: Vec<&str> = axes
            .filter(|&(axis, _)| !topology.axis_is_anchored(axis))
            .map(|(_, &name)| name)
            .collect();
        if !floating.is_empty() {
            text += &format!(
                " (relative to the mean{of_datum} on {})",
                floating.join(" and ")
            );
        }
        let solved = self.solved_agents().into_iter();
        let islands: HashSet<usize> = solved.map(|agent| topology.island(agent)).collect();
        if islands.len() > 1 {
            text += &format!(", {}", count(islands.len() as u64, "island"));
        }
        text
    }
}
