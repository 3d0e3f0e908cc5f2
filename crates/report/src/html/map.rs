//! The delivered estimates where they lie, with their error ellipses.

use maud::{Markup, html};

use super::drawing::{self, MOST_EDGES};
use super::layout::Layout;
use super::legend::swatch;
use super::plane::{Ellipse, Plane};
use super::{suspects, zoom};
use crate::number::{exact, grouped, round_below, two_digits};
use crate::point::{Bounds, Point, tenths};
use crate::summary::Summary;

const WIDTH: f64 = 880.0;
const MOST_HEIGHT: f64 = 720.0;
/// Room for labels and ellipses around the outermost agents, and below that for the scale bars.
const MARGIN: Point = Point::new(90.0, 55.0);
const FOOT: f64 = 40.0;
const LONGEST_BAR: f64 = 160.0;

/// Nothing, unless two or more estimates on two or more axes were delivered.
pub(super) fn figure(summary: &Summary) -> Option<Markup> {
    let topology = summary.topology();
    let shown = summary
        .estimates()
        .filter(|&(agent, _)| agent < topology.agents());
    let (agents, estimates): (Vec<usize>, Vec<_>) = shown.unzip();
    if topology.axes() < 2 || agents.len() < 2 {
        return None;
    }
    let plane = Plane::of(&estimates, summary.globe());
    let points: Vec<Point> = estimates
        .iter()
        .map(|estimate| plane.position(estimate))
        .collect();
    let (layout, scale) = fitted(topology.agents(), &agents, &points)?;
    let ellipses: Vec<Ellipse> = estimates
        .iter()
        .map(|estimate| plane.ellipse(estimate))
        .collect();
    let ellipse_scale = ellipse_scale(&ellipses, scale);

    let mut edges = summary.solved_edges();
    edges.retain(|&(from, to)| layout.shows(from) && layout.shows(to));
    let drawn = drawing::thinned(&edges, MOST_EDGES);
    let marked = drawing::marked(summary, &layout);
    let with_ellipses = marked
        .iter()
        .filter_map(|agent| Some((*agent, &ellipses[agents.binary_search(agent).ok()?])));
    let has_ellipses = ellipses.iter().any(|ellipse| ellipse.major > 0.0);
    Some(html! {
        figure {
            div.zoomable {
            svg.network viewBox={ "0 0 " (layout.canvas.x) " " (layout.canvas.y) } role="img"
                aria-label="The estimated positions and their error ellipses" {
                path.other d=(layout.lines(drawn.iter().copied())) stroke-opacity="0.4" stroke-width="0.8" {}
                g.ellipse { @for (agent, ellipse) in with_ellipses {
                    @let (x, y) = (tenths(layout.positions[agent].x), tenths(layout.positions[agent].y));
                    @if ellipse.major > 0.0 {
                        ellipse cx=(x) cy=(y) rx=(tenths(ellipse.major * ellipse_scale))
                            ry=(tenths(ellipse.minor * ellipse_scale).max(0.3))
                            transform={ "rotate(" (tenths(-ellipse.degrees)) " " (x) " " (y) ")" } {}
                    }
                } }
                (suspects::marks(summary, &layout))
                (drawing::agents(summary, &layout, 0.5))
                (bar(summary, "distance", Point::new(24.0, layout.canvas.y - 18.0), scale, "positions"))
                @if has_ellipses && ellipse_scale != scale {
                    (bar(summary, "doubt", Point::new(WIDTH / 2.0, layout.canvas.y - 18.0), ellipse_scale, "ellipses"))
                }
            }
            (zoom::controls(summary, &layout, &zoom::Scene { agents: &agents, ellipses: &ellipses, edges: &edges, scale, ellipse_scale }))
            }
            ul.legend {
                (drawing::agent_legend(summary, &layout))
                li { (swatch(html! { ellipse.ellipse cx="10" cy="8" rx="9" ry="5" {} })) "95% error ellipse" }
                (suspects::legend(summary))
            }
            figcaption.note {
                @if plane.is_horizon { "The coordinates look Earth-centred, so they are seen from above: east is to the right and north is up. " }
                @else { "x is to the right and y is up" @if topology.axes() > 2 { ", seen along z" } ". " }
                "The ellipses are what the sigmas imply"
                @if has_ellipses && ellipse_scale != scale { ", drawn " (exact(two_digits(ellipse_scale / scale))) " times their size" }
                ". "
                "Zoom in for the names that have no room. "
                @if agents.len() < topology.agents() { "Only the " (summary.counted(agents.len())) " whose estimates were delivered are shown. " }
                (drawing::unmarked(summary, &layout))
                @if drawn.len() < edges.len() { "Of the " (grouped(edges.len() as u64)) " edges, " (grouped(drawn.len() as u64)) " are drawn." }
            }
        }
    })
}

/// The page's positions, and its pixels for each unit; `None` if the points span no distance.
fn fitted(count: usize, agents: &[usize], points: &[Point]) -> Option<(Layout, f64)> {
    let Bounds { centre, size } = Bounds::around(points.iter().copied());
    let most_height = MOST_HEIGHT.min(330.0 + 60.0 * (points.len() as f64).sqrt());
    let room = Point::new(WIDTH, most_height - FOOT) - MARGIN * 2.0;
    let scale = (room.x / size.x).min(room.y / size.y);
    let middle = Point::new(WIDTH / 2.0, (size.y * scale / 2.0 + MARGIN.y).ceil());
    let mut positions = vec![Layout::NOWHERE; count];
    for (&agent, &point) in agents.iter().zip(points) {
        let offset = (point - centre) * scale;
        positions[agent] = middle + Point::new(offset.x, -offset.y);
    }
    let canvas = Point::new(WIDTH, 2.0 * middle.y + FOOT);
    scale.is_normal().then_some((
        Layout {
            canvas,
            positions,
            in_rings: false,
            shows_leader: false,
        },
        scale,
    ))
}

/// The positions' own scale if that shows the ellipses well, or else one that does.
fn ellipse_scale(ellipses: &[Ellipse], scale: f64) -> f64 {
    let mut sizes: Vec<f64> = ellipses
        .iter()
        .map(|e| e.major)
        .filter(|&size| size > 0.0)
        .collect();
    sizes.sort_by(f64::total_cmp);
    let (Some(&median), Some(&largest)) = (sizes.get(sizes.len() / 2), sizes.last()) else {
        return scale;
    };
    // One loose agent may spill over, rather than shrink all the others to dots.
    let wanted = (170.0 / (sizes.len() as f64).sqrt()).clamp(6.0, 38.0) / largest.min(3.0 * median);
    match wanted / scale {
        0.5..2.0 => scale,
        factor => scale * format!("{factor:.0e}").parse().unwrap_or(factor),
    }
}

/// A bar of a round length, which starts at `at`.
fn bar(summary: &Summary, class: &str, at: Point, scale: f64, of: &str) -> Markup {
    let length = round_below(LONGEST_BAR / scale);
    let pixels = tenths(length * scale);
    html! {
        g.bar.(class) {
            path d={ "M" (at.x) " " (at.y - 5.0) "v5h" (pixels) "v-5" } {}
            text x=(tenths(at.x + pixels + 8.0)) y=(at.y + 1.0) { (summary.caption.after(&exact(length))) " for " (of) }
        }
    }
}
