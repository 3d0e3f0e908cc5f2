//! The samples in a figure's legend.

use maud::{Markup, html};

use crate::point::Point;

pub(super) const SWATCH_CENTRE: Point = Point::new(10.0, 8.0);

pub(super) fn swatch(content: Markup) -> Markup {
    html! { svg viewBox="0 0 20 16" width="20" height="16" aria-hidden="true" { (content) } }
}
