//! Names beside the agents, wherever they cover nothing else.

use std::f64::consts::TAU;

use unicode_width::UnicodeWidthStr;

use super::layout::Layout;
use super::point::{Bounds, Point};
use crate::summary::Summary;
use crate::text::shortened;

/// In a larger network only the leader and anchors are named, and no more than this many.
const MOST_LABELS: usize = 130;
const MOST_COLUMNS: usize = 20;
const DIRECTIONS: u32 = 12;

pub(super) struct Label {
    pub agent: usize,
    pub text: String,
    pub centre: Point,
}

/// Places the leader's name, then the anchors', then the rest. `radius` gives an agent's mark.
pub(super) fn place(
    summary: &Summary,
    layout: &Layout,
    font_size: f64,
    radius: impl Fn(usize) -> f64,
) -> Vec<Label> {
    let agents = summary.topology.agents();
    let crowded = agents > MOST_LABELS;
    let mut wanted: Vec<_> = (0..agents)
        .filter(|&agent| !crowded || !summary.role(agent).is_empty())
        .collect();
    wanted.sort_by_key(|&agent| (agent != summary.leader, !summary.is_anchor(agent)));
    wanted.truncate(MOST_LABELS);

    let canvas = Bounds {
        centre: layout.canvas * 0.5,
        size: layout.canvas,
    };
    let mark = |&agent: &usize| Bounds {
        centre: layout.positions[agent],
        size: Point::new(2.0, 2.0) * radius(agent),
    };
    let mut taken: Vec<_> = wanted.iter().map(mark).collect();
    let mut labels = Vec::new();
    for agent in wanted {
        let text = shortened(summary.name(agent), MOST_COLUMNS);
        // The reader's font is unknown, so this errs on the wide side.
        let size = Point::new(0.62 * text.width() as f64 + 0.2, 1.0) * font_size;
        let spots = clearest_first(summary, layout, agent)
            .into_iter()
            .map(|direction| {
                let reach = size * 0.5 + Point::new(1.0, 1.0) * (radius(agent) + 2.0);
                let distance = (reach.x / direction.x.abs()).min(reach.y / direction.y.abs());
                Bounds {
                    centre: layout.positions[agent] + direction * distance,
                    size,
                }
            });
        let mut spots = spots.filter(|&spot| canvas.contains(spot));
        let free = spots
            .clone()
            .find(|spot| !taken.iter().any(|&other| spot.overlaps(other)));
        if let Some(spot) = free.or_else(|| spots.next().filter(|_| agent == summary.leader)) {
            taken.push(spot);
            labels.push(Label {
                agent,
                text,
                centre: spot.centre,
            });
        }
    }
    labels
}

/// The directions around `agent`, starting with the one farthest from all its edges.
fn clearest_first(summary: &Summary, layout: &Layout, agent: usize) -> Vec<Point> {
    let here = layout.positions[agent];
    let crowding = |direction: Point| {
        let links = summary.topology.links(agent).iter();
        links
            .map(|link| (layout.positions[link.agent] - here).unit().dot(direction))
            .fold(-1.0, f64::max)
    };
    let directions =
        (0..DIRECTIONS).map(|i| Point::towards(TAU * f64::from(i) / f64::from(DIRECTIONS)));
    let mut ranked: Vec<_> = directions
        .map(|direction| (crowding(direction), direction))
        .collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.into_iter().map(|(_, direction)| direction).collect()
}
