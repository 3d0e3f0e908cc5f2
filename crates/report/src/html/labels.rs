//! Names beside the agents, wherever they cover nothing else.

use std::f64::consts::TAU;

use unicode_width::UnicodeWidthStr;

use super::layout::Layout;
use crate::point::{Bounds, Point};
use crate::summary::Summary;
use crate::text::shortened;

/// In a larger network only the leader and anchors are named, and no more than this many.
const MOST_LABELS: usize = 130;
const MOST_COLUMNS: usize = 20;
const DIRECTIONS: u32 = 8;
/// Of agents closer than this many font sizes only one is named, since a name could be either's.
const NEAREST: f64 = 1.5;
/// The room around a name, in font sizes, so that two are not read as one.
const GAP: Point = Point::new(1.6, 0.7);

pub(super) struct Label {
    pub agent: usize,
    pub text: String,
    pub at: Point,
    /// Which part of the text is at `at`, as an SVG `text-anchor`.
    pub alignment: &'static str,
}

impl Label {
    /// Held by the end nearest its agent, so that text wider than expected grows away from it.
    fn new(agent: usize, text: String, spot: Bounds, mark: Point) -> Self {
        let (alignment, shift) = match spot.centre.x - mark.x {
            ..-1.0 => ("end", 0.5),
            1.0.. => ("start", -0.5),
            _ => ("middle", 0.0),
        };
        let at = spot.centre + Point::new(shift * spot.size.x, 0.0);
        Self {
            agent,
            text,
            at,
            alignment,
        }
    }
}

/// Places the leader's name, then the anchors', then the rest. `radius` gives an agent's mark.
pub(super) fn place(
    summary: &Summary,
    layout: &Layout,
    font_size: f64,
    radius: impl Fn(usize) -> f64,
) -> Vec<Label> {
    let agents = summary.topology().agents();
    let crowded = (0..agents).filter(|&agent| layout.shows(agent)).count() > MOST_LABELS;
    let mut wanted: Vec<_> = (0..agents)
        .filter(|&agent| layout.shows(agent))
        .filter(|&agent| !crowded || layout.is_prominent(summary, agent))
        .collect();
    wanted.sort_by_key(|&agent| (!summary.is_leader(agent), !summary.is_anchor(agent)));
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
        let is_near = |other: &Label| {
            (layout.positions[other.agent] - layout.positions[agent]).length() < NEAREST * font_size
        };
        if labels.iter().any(is_near) {
            continue;
        }
        let text = shortened(summary.name(agent), MOST_COLUMNS);
        // The reader's font is unknown, so this is a guess.
        let size = Point::new(0.64 * text.width() as f64 + 0.2, 1.0) * font_size;
        let spots = clearest_first(summary, layout, agent)
            .into_iter()
            .map(|direction| {
                // Beside, above or at a corner: each axis either clears the mark or is centred on it.
                let clearance =
                    Point::new(direction.x.round() * size.x, direction.y.round() * size.y);
                let centre = layout.positions[agent]
                    + direction * (1.42 * radius(agent) + 1.0)
                    + clearance * 0.5;
                Bounds { centre, size }
            });
        let mut spots = spots.filter(|&spot| canvas.contains(spot));
        let free = spots
            .clone()
            .find(|spot| !taken.iter().any(|&other| spot.overlaps(other)));
        if let Some(spot) = free.or_else(|| {
            spots
                .next()
                .filter(|_| layout.shows_leader && summary.is_leader(agent))
        }) {
            taken.push(Bounds {
                size: spot.size + GAP * font_size,
                ..spot
            });
            labels.push(Label::new(agent, text, spot, layout.positions[agent]));
        }
    }
    labels
}

/// The directions around `agent`, starting with the one farthest from all its edges.
fn clearest_first(summary: &Summary, layout: &Layout, agent: usize) -> Vec<Point> {
    let here = layout.positions[agent];
    let crowding = |direction: Point| {
        let links = summary.topology().links(agent).iter();
        links
            .map(|link| (layout.positions[link.agent] - here).unit().dot(direction))
            .fold(-1.0, f64::max)
    };
    let directions =
        (0..DIRECTIONS).map(|i| Point::towards(-TAU * f64::from(i) / f64::from(DIRECTIONS)));
    let mut ranked: Vec<_> = directions
        .map(|direction| (crowding(direction), direction))
        .collect();
    // Near ties keep their order, so that the labels of a regular network all sit on one side.
    ranked.sort_by_key(|(crowding, _)| (crowding * 5.0).round() as i32);
    ranked.into_iter().map(|(_, direction)| direction).collect()
}
