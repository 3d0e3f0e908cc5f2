//! Where each agent goes on the page. Only the public topology comes in, so this drawing can never
//! give away a position that the protocol kept secret.

use blindfix_network::{Topology, Tree};

use super::{radial, stress};
use crate::point::{Bounds, Point, pair};
use crate::summary::Summary;

const WIDTH: f64 = 880.0;
const MOST_HEIGHT: f64 = 760.0;
/// Room for labels around the outermost agents.
const MARGIN: Point = Point::new(70.0, 40.0);
/// Up to here even a complete graph is clearest without rings.
const FEW_AGENTS: usize = 12;

pub(super) struct Layout {
    pub canvas: Point,
    pub positions: Vec<Point>,
    /// Whether agents stand in rings by their depth in the tree.
    pub in_rings: bool,
    /// A map for a client has nothing of the protocol.
    pub shows_leader: bool,
}

impl Layout {
    /// The position of an agent that is not drawn.
    pub const NOWHERE: Point = Point::new(f64::NAN, f64::NAN);

    pub fn shows(&self, agent: usize) -> bool {
        self.positions[agent].length().is_finite()
    }

    pub fn is_prominent(&self, summary: &Summary, agent: usize) -> bool {
        !summary.plain_role(agent).is_empty() || self.shows_leader && summary.is_leader(agent)
    }

    /// A path with a line between the agents of each pair.
    pub fn lines(&self, pairs: impl Iterator<Item = (usize, usize)>) -> String {
        let at = |agent: usize| pair(self.positions[agent]);
        pairs
            .map(|(from, to)| format!("M{} {}", at(from), at(to)))
            .collect()
    }

    /// For a connected topology.
    pub fn new(topology: &Topology, tree: &Tree) -> Self {
        let in_rings = is_small_world(topology, tree);
        let points = if in_rings {
            radial::positions(tree)
        } else {
            levelled(stress::positions(topology))
        };

        // A handful of agents would look lost on the whole canvas.
        let most_height = MOST_HEIGHT.min(170.0 + 60.0 * (points.len() as f64).sqrt());
        let room = Point::new(WIDTH, most_height) - MARGIN * 2.0;
        let Bounds { centre, size } = Bounds::around(points.iter().copied());
        let scale = (room.x / size.x).min(room.y / size.y).min(room.y);
        let canvas = Point::new(WIDTH, (size.y * scale + 2.0 * MARGIN.y).ceil());
        let positions = points
            .iter()
            .map(|&point| (point - centre) * scale + canvas * 0.5)
            .collect();
        Self {
            canvas,
            positions,
            in_rings,
            shows_leader: true,
        }
    }
}

/// A flat network holds about the square of its diameter in agents. One with many more has no
/// faithful map and would come out as a ball of wool, so its tree is the thing to show.
fn is_small_world(topology: &Topology, tree: &Tree) -> bool {
    let agents = topology.agents();
    let farthest = (0..agents).max_by_key(|&agent| tree.depth(agent));
    let diameter = farthest.map_or(0, |agent| Tree::new(topology, agent).height());
    agents > FEW_AGENTS && 3 * diameter * diameter < agents
}

/// Turned to be as low as possible, which suits a page and sets a grid square.
fn levelled(mut points: Vec<Point>) -> Vec<Point> {
    for degrees in [2.0_f64, 0.05] {
        let turns = (-45..=45).map(|i| Point::towards(f64::from(i) * degrees.to_radians()));
        let height = |turn| {
            Bounds::around(points.iter().map(|point| point.turned(turn)))
                .size
                .y
        };
        let lowest = turns
            .map(|turn| (height(turn), turn))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, turn)) = lowest {
            points
                .iter_mut()
                .for_each(|point| *point = point.turned(turn));
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use blindfix_network::generate::{self, Shape};

    use super::*;

    fn laid_out(shape: Shape) -> (Topology, Layout) {
        let topology = generate::network(&shape, 1, 7).unwrap().topology().clone();
        let layout = Layout::new(&topology, &Tree::new(&topology, 0));
        (topology, layout)
    }

    #[test]
    fn a_grid_is_drawn_with_even_edges() {
        let (topology, layout) = laid_out(Shape::Grid {
            rows: 6,
            columns: 9,
        });
        let at = &layout.positions;
        let lengths = topology
            .edges()
            .iter()
            .map(|edge| (at[edge.from] - at[edge.to]).length());
        let longest = lengths.clone().fold(0.0, f64::max);
        assert!(!layout.in_rings);
        assert!(lengths.fold(f64::MAX, f64::min) > 0.7 * longest);
    }

    #[test]
    fn agents_stay_apart_and_on_the_canvas() {
        let random = |agents, edge_probability| Shape::Random {
            agents,
            edge_probability,
        };
        for shape in [
            random(2, 1.0),
            random(5, 1.0),
            random(12, 0.3),
            random(100, 0.4),
            Shape::Ring { agents: 40 },
        ] {
            let (
                _,
                Layout {
                    canvas, positions, ..
                },
            ) = laid_out(shape);
            for (agent, &at) in positions.iter().enumerate() {
                assert!((0.0..canvas.x).contains(&at.x) && (0.0..canvas.y).contains(&at.y));
                assert!(
                    positions[..agent]
                        .iter()
                        .all(|&other| (at - other).length() > 8.0)
                );
            }
        }
    }
}
