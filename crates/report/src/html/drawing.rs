//! The network and its tree as inline SVG.

use std::borrow::Cow;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use blindfix_network::{Covariance, Edge, Topology, Tree};
use maud::{Markup, html};

use super::layout::Layout;
use super::legend::{SWATCH_CENTRE, swatch};
use super::{labels, suspects};
use crate::number::{count, grouped};
use crate::point::{Point, pair, tenths};
use crate::summary::Summary;

/// More edges of one kind, or more marks, than these add bytes and no picture.
pub(super) const MOST_EDGES: usize = 12_000;
const MOST_MARKS: usize = 5_000;
/// Lines in one path do not darken where they cross, so they are dealt out over several.
const LAYERS: usize = 12;

/// The agents at the ends of a line.
type Pair = (usize, usize);

pub(super) fn figure(summary: &Summary) -> Markup {
    let topology = summary.topology();
    let (root, followed) = (summary.leader().unwrap_or(0), summary.description.tree);
    let joined = joined(topology, root);
    let tree = Tree::new(&joined, root);
    let layout = Layout::new(&joined, &tree);
    let pairs = topology.edges().iter().map(|edge| (edge.from, edge.to));
    let (in_tree, others): (Vec<Pair>, Vec<Pair>) = pairs.partition(|&(from, to)| {
        followed.is_some() && (tree.parent(from) == Some(to) || tree.parent(to) == Some(from))
    });
    let drawn = [&in_tree, &others].map(|pairs| thinned(pairs, MOST_EDGES));
    let edges_drawn = drawn[0].len() + drawn[1].len();

    html! {
        figure {
            (svg(summary, &layout, &drawn[0], &drawn[1]))
            ul.legend {
                (agent_legend(summary, &layout))
                @if followed.is_some() {
                    li { (swatch(html! { path.tree d="M0 8H20" stroke-width="2" {} })) "Tree edge" }
                }
                @if !others.is_empty() {
                    li {
                        (swatch(html! { path.other d="M0 8H20" opacity="0.6" {} }))
                        @if followed.is_some() { "Other edge" } @else { "Edge" }
                    }
                }
                (suspects::legend(summary))
            }
            figcaption.note {
                @if let Some(followed) = followed {
                    (followed.paths)
                    @if topology.islands() > 1 { " a breadth-first tree on each island. " } @else {
                        " the breadth-first tree, which is " (count(tree.height() as u64, "hop")) " deep. "
                    }
                }
                @if layout.in_rings && topology.islands() == 1 {
                    "Each ring is one hop farther from " @if followed.is_some() { "the leader" } @else { (summary.name(root)) } ". "
                }
                @if edges_drawn < topology.edges().len() {
                    "Of the " (grouped(topology.edges().len() as u64)) " edges, "
                    (grouped(edges_drawn as u64)) " are drawn. "
                }
                (unmarked(summary, &layout))
                @if summary.solved_edges().len() < topology.edges().len() { "This is the whole graph, with what was absent or rejected. " }
                "This is a sketch of which are joined, and not to scale: it uses no estimate."
            }
        }
    }
}

/// At most `most` of the items, spread over all. A fixed stride would draw stripes on a grid.
pub(super) fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    if items.len() <= most {
        return items.to_vec();
    }
    let start = |run: usize| run * items.len() / most;
    // Its keys are fixed, so the same network always gives the same page.
    let scatter = BuildHasherDefault::<DefaultHasher>::default();
    let pick = |run: usize| {
        items[start(run) + scatter.hash_one(run) as usize % (start(run + 1) - start(run))]
    };
    (0..most).map(pick).collect()
}

/// The agents that get a mark: all, or in a large network a sample of each kind. They are in
/// the order of drawing, with the leader last.
pub(super) fn marked(summary: &Summary, layout: &Layout) -> Vec<usize> {
    let shown = (0..summary.topology().agents()).filter(|&agent| layout.shows(agent));
    let (leader, rest): (Vec<usize>, Vec<usize>) =
        shown.partition(|&agent| summary.is_leader(agent));
    let (plain, prominent): (Vec<usize>, Vec<usize>) = rest
        .iter()
        .partition(|&&agent| summary.role(agent).is_empty());
    [
        thinned(&plain, MOST_MARKS),
        thinned(&prominent, MOST_MARKS),
        leader,
    ]
    .concat()
}

/// A sentence on the marks that a large network goes without.
pub(super) fn unmarked(summary: &Summary, layout: &Layout) -> Markup {
    let shown = (0..summary.topology().agents())
        .filter(|&agent| layout.shows(agent))
        .count();
    let marked = marked(summary, layout).len();
    html! { @if marked < shown { "Of the " (summary.counted(shown)) ", " (grouped(marked as u64)) " are marked. " } }
}

/// The topology with an edge from the leader to each other island, which is laid out but not drawn.
fn joined(topology: &Topology, leader: usize) -> Cow<'_, Topology> {
    if topology.islands() == 1 {
        return Cow::Borrowed(topology);
    }
    let roots = (0..topology.agents()).filter(|&agent| topology.island(agent) == agent);
    let ties = roots
        .filter(|&root| root != topology.island(leader))
        .map(|root| (leader, root));
    let pairs = topology
        .edges()
        .iter()
        .map(|edge| (edge.from, edge.to))
        .chain(ties);
    let covariance = Covariance::of_sigma(1.0);
    let edges = pairs
        .map(|(from, to)| Edge {
            from,
            to,
            covariance,
        })
        .collect();
    Topology::new(topology.names().to_vec(), edges, &[], 1)
        .map_or(Cow::Borrowed(topology), Cow::Owned)
}

fn dot_size(summary: &Summary) -> f64 {
    (19.0_f64 / (summary.topology().agents() as f64).powf(0.32)).clamp(1.0, 7.0)
}

fn svg(summary: &Summary, layout: &Layout, in_tree: &[Pair], others: &[Pair]) -> Markup {
    let dot = dot_size(summary);
    // Fainter as the lines get longer in total, so that the tree stays in front of them.
    let length = |&(from, to): &Pair| (layout.positions[from] - layout.positions[to]).length();
    let ink: f64 = others.iter().map(length).sum();
    let opacity = (30_000.0_f64 / (ink + 1.0)).powf(0.8).clamp(0.015, 0.45);

    html! {
        svg.network viewBox={ "0 0 " (layout.canvas.x) " " (layout.canvas.y) } role="img"
            aria-label="The network and its edges" {
            g.other stroke-opacity=(format!("{opacity:.3}"))
                stroke-width=(tenths((dot / 4.0).clamp(0.6, 1.2))) {
                @for layer in 0..LAYERS.min(others.len()) {
                    path d=(layout.lines(others.iter().copied().skip(layer).step_by(LAYERS))) {}
                }
            }
            path.tree d=(layout.lines(in_tree.iter().copied())) stroke-width=(tenths(dot / 3.2)) {}
            (suspects::marks(summary, layout))
            (agents(summary, layout, 1.0))
        }
    }
}

/// The agents' marks, `size` times as large as usual, and their names.
pub(super) fn agents(summary: &Summary, layout: &Layout, size: f64) -> Markup {
    let (agents, dot) = (
        summary.topology().agents(),
        (size * dot_size(summary)).max(1.0),
    );
    let prominent = |agent| layout.is_prominent(summary, agent);
    let radius = |agent| {
        if prominent(agent) {
            5.0 + 0.7 * dot
        } else {
            dot
        }
    };
    let font_size = if agents <= 30 { 14.0 } else { 11.0 };
    html! {
        g stroke-width=(tenths(dot / 4.0)) {
            @for agent in marked(summary, layout) {
                @let (at, name) = (layout.positions[agent], Some(summary.name(agent)));
                @let is_leader = layout.shows_leader && summary.is_leader(agent);
                (mark(at, radius(agent), is_leader, summary.is_anchor(agent), name))
            }
        }
        g.labels font-size=(font_size) {
            @for label in labels::place(summary, layout, font_size, radius) {
                text.prominent[prominent(label.agent)] x=(tenths(label.at.x))
                    y=(tenths(label.at.y + 0.35 * font_size))
                    text-anchor=(label.alignment) { (label.text) }
            }
        }
    }
}

pub(super) fn agent_legend(summary: &Summary, layout: &Layout) -> Markup {
    let has_leader = layout.shows_leader && summary.leader().is_some();
    html! {
        @if has_leader {
            li { (swatch(mark(SWATCH_CENTRE, 6.5, true, false, None))) "Leader" }
        }
        @if summary.topology().has_anchors() {
            li { (swatch(mark(SWATCH_CENTRE, 6.5, false, true, None))) "Anchor" }
        }
        li {
            (swatch(mark(SWATCH_CENTRE, 4.0, false, false, None)))
            @if has_leader { "Follower" } @else if summary.topology().has_anchors() { "Other " (summary.description.noun) } @else { "One " (summary.description.noun) }
        }
    }
}

/// Anchors are triangles, as on a survey plan, and the leader has a ring, so neither needs colour.
fn mark(at: Point, radius: f64, is_leader: bool, is_anchor: bool, name: Option<&str>) -> Markup {
    let tooltip = html! { @if let Some(name) = name { title { (name) } } };
    let (x, y) = (tenths(at.x), tenths(at.y));
    let corner = |degrees: f64| pair(at + Point::towards(degrees.to_radians()) * radius);
    html! {
        @if is_leader { circle.ring cx=(x) cy=(y) r=(tenths(radius)) {} }
        @if is_anchor {
            path.anchor d={ "M" ([-90.0, 30.0, 150.0].map(corner).join(" ")) "Z" } { (tooltip) }
        } @else if is_leader {
            circle.leader cx=(x) cy=(y) r=(tenths(0.6 * radius)) { (tooltip) }
        } @else {
            circle cx=(x) cy=(y) r=(tenths(radius)) { (tooltip) }
        }
    }
}
