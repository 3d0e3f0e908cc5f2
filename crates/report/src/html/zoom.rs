//! What lets a map be zoomed: every point and line as data, which a script draws once it is asked to.
//! Without the script, and on paper, the picture stays as it is.

use blindfix_network::Finding;
use maud::{Markup, PreEscaped, html};
use serde_json::json;

use super::layout::Layout;
use super::page::Script;
use super::plane::Ellipse;
use super::suspects;
use crate::point::tenths;
use crate::summary::Summary;

pub(super) const SCRIPT: Script = Script {
    text: concat!(include_str!("chart.js"), include_str!("zoom.js")),
    connects: false,
};

pub(super) struct Scene<'a> {
    /// Rising, each with its ellipse.
    pub agents: &'a [usize],
    pub ellipses: &'a [Ellipse],
    pub edges: &'a [(usize, usize)],
    /// The picture's pixels for each unit.
    pub scale: f64,
    pub ellipse_scale: f64,
}

pub(super) fn controls(summary: &Summary, layout: &Layout, scene: &Scene) -> Markup {
    let place = |agent: usize| scene.agents.binary_search(&agent).ok();
    let point = |(&agent, ellipse): (&usize, &Ellipse)| {
        let at = layout.positions[agent];
        let [x, y] = [at.x, at.y].map(|pixels| (pixels * 1e3).round() / 1e3);
        let [major, minor] =
            [ellipse.major, ellipse.minor].map(|it| tenths(it * scene.ellipse_scale));
        let is_anchor = u8::from(summary.is_anchor(agent));
        (
            summary.name(agent),
            x,
            y,
            is_anchor,
            major,
            minor,
            ellipse.degrees.round() as i32,
        )
    };
    let ends = |one: &Finding| {
        let end = |name| place(summary.topology().find(name).ok()?);
        Some([end(&one.from)?, end(&one.to)?])
    };
    let marked = suspects::kinds(summary).into_iter();
    let marked = marked.map(|(kind, _, all)| {
        (
            kind,
            Vec::from_iter(all.into_iter().filter_map(ends).flatten()),
        )
    });
    let edges = scene
        .edges
        .iter()
        .filter_map(|&(from, to)| Some([place(from)?, place(to)?]));
    let terms = json!({
        "scale": scene.scale,
        "ellipseScale": scene.ellipse_scale,
        "unit": summary.caption.unit,
    });
    let points = Vec::from_iter(scene.agents.iter().zip(scene.ellipses).map(point));
    let data = (
        terms,
        points,
        Vec::from_iter(edges.flatten()),
        Vec::from_iter(marked),
    );
    let data = serde_json::to_string(&data).expect("every key is a string");
    html! {
        canvas hidden {}
        (buttons())
        // Only a `<` could end this element early.
        script type="application/json" { (PreEscaped(data.replace('<', "\\u003c"))) }
    }
}

pub(crate) fn buttons() -> Markup {
    html! {
        div.buttons hidden {
            button type="button" data-zoom="2" aria-label="Zoom in" title="Zoom in, or double-click, or hold Ctrl and scroll" { "+" }
            button type="button" data-zoom="0.5" aria-label="Zoom out" { "−" }
            button type="button" data-zoom="0" { "All" }
        }
    }
}
