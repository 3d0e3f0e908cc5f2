//! What to draw: the trajectories in decades, thinned until the figure is legible and small.

use std::ops::Range;

use super::Trajectories;
use crate::number::grouped;

const MOST_POINTS_PER_LINE: usize = 400;
/// Shared between the followers' lines, so that a short run shows more of them.
const MOST_POINTS: usize = 12_000;
const MOST_FOLLOWERS: usize = 100;
const MOST_RESETS: usize = 200;
/// About the precision of an `f64`; anything further down is rounding noise.
const MOST_DECADES: f64 = 17.0;

/// A step, and the decimal logarithm of a deviation.
pub(super) type Line = Vec<(f64, f64)>;

pub(super) struct Lines {
    pub leader: Line,
    pub followers: Vec<Line>,
    pub resets: Vec<f64>,
    /// As a decimal logarithm.
    pub tolerance: Option<f64>,
    pub last_step: f64,
    /// Whole decades that hold every line and the tolerance.
    pub decades: Range<f64>,
    /// Sentences that say what was left out or moved.
    pub notes: Vec<String>,
}

impl Lines {
    pub fn new(run: &Trajectories) -> Self {
        let tolerance = run
            .tolerance
            .map(f64::log10)
            .filter(|decade| decade.is_finite());
        let decades = decades(run, tolerance);
        let points = run.steps.len().min(run.deviations.len());
        let stride = points.div_ceil(MOST_POINTS_PER_LINE).max(1);
        let mut notes = Vec::new();

        let ranked = followers_worst_first(run);
        let room = (MOST_POINTS / points.div_ceil(stride).max(1)).min(MOST_FOLLOWERS);
        let followers = spread(&ranked, room);
        if followers.len() < ranked.len() {
            let (shown, all) = (followers.len(), grouped(ranked.len() as u64));
            notes.push(format!(
                "Showing {shown} of {all} followers, from the best to the worst at the last step."
            ));
        }
        if stride > 1 {
            notes.push(format!(
                "Each line shows the largest of every {stride} points."
            ));
        }
        let resets = spread(&run.resets, MOST_RESETS);
        if resets.len() < run.resets.len() {
            notes.push(format!(
                "Marking {} of {} resets.",
                resets.len(),
                grouped(run.resets.len() as u64)
            ));
        }

        let mut clipped = false;
        let mut line = |agent| {
            let mut line = peaks(&whole_line(run, agent), stride);
            for (_, decade) in &mut line {
                clipped |= *decade < decades.start;
                *decade = decade.clamp(decades.start, decades.end);
            }
            line
        };
        let leader = line(run.leader);
        let followers = followers.into_iter().map(line).collect();
        if clipped {
            notes.push("Zero, and anything else below the axis, is drawn on it.".to_owned());
        }

        let last_step = run
            .steps
            .iter()
            .fold(1, |last, &step| step.max(last))
            .into();
        let resets = resets
            .into_iter()
            .map(f64::from)
            .filter(|&step| step <= last_step)
            .collect();
        Self {
            leader,
            followers,
            resets,
            tolerance,
            last_step,
            decades,
            notes,
        }
    }
}

fn decades(run: &Trajectories, tolerance: Option<f64>) -> Range<f64> {
    let plottable = run
        .deviations
        .iter()
        .flatten()
        .filter(|value| value.is_normal() && **value > 0.0);
    let ends = plottable
        .map(|&value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (least, most) = ends.unwrap_or((1.0, 1.0));
    let mut high = most.log10();
    let mut low = least.log10().max(high - MOST_DECADES);
    if let Some(tolerance) = tolerance {
        // Chance crossings of the optimum would otherwise take most of the height.
        low = low.clamp(tolerance - 5.0, tolerance - 0.5).min(high);
        high = high.max(tolerance + 0.5);
    }
    low.floor()..high.ceil().max(low.floor() + 1.0)
}

fn followers_worst_first(run: &Trajectories) -> Vec<usize> {
    let last = run.deviations.last().map_or(&[][..], Vec::as_slice);
    let mut followers: Vec<_> = (0..last.len())
        .filter(|&agent| agent != run.leader)
        .collect();
    followers.sort_by(|&a, &b| last[b].total_cmp(&last[a]));
    followers
}

/// At most `room` items, evenly spaced, with the first and the last among them.
fn spread<T: Copy>(items: &[T], room: usize) -> Vec<T> {
    if items.len() <= room {
        return items.to_vec();
    }
    (0..room)
        .map(|i| items[i * (items.len() - 1) / (room - 1)])
        .collect()
}

fn whole_line(run: &Trajectories, agent: usize) -> Line {
    let points = run.steps.iter().zip(&run.deviations);
    let points = points.filter_map(|(&step, row)| Some((f64::from(step), row.get(agent)?.log10())));
    points.filter(|(_, decade)| !decade.is_nan()).collect()
}

/// Both ends, and the highest of every `stride` points between them, so that thinning never makes
/// a run look better than it was.
fn peaks(line: &[(f64, f64)], stride: usize) -> Line {
    let [first, between @ .., last] = line else {
        return line.to_vec();
    };
    let highest = between
        .chunks(stride)
        .filter_map(|chunk| chunk.iter().max_by(|a, b| a.1.total_cmp(&b.1)));
    [first]
        .into_iter()
        .chain(highest)
        .chain([last])
        .copied()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_spike_and_the_worst_follower() {
        let mut deviations = vec![vec![1e-3; 300]; 2_000];
        deviations[1_234][0] = 100.0;
        deviations[1_999][77] = 10.0;
        let lines = Lines::new(&Trajectories {
            title: String::new(),
            leader: 0,
            deviations,
            steps: (0..2_000).collect(),
            resets: Vec::new(),
            tolerance: None,
        });
        assert!(lines.leader.len() <= MOST_POINTS_PER_LINE + 2);
        assert!(lines.leader.contains(&(1_234.0, 2.0)));
        assert_eq!(lines.followers[0].last(), Some(&(1_999.0, 1.0)));
    }
}
