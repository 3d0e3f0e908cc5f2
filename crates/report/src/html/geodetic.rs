//! The table of Earth-centred estimates as a surveyor reads them.

use maud::{Markup, html};

use super::estimates::{rows, unit};
use crate::globe::Globe;
use crate::number::Place;
use crate::summary::Summary;

/// A billionth of a degree is a tenth of a millimetre.
const DEGREES: Place = Place(-9);

pub(super) fn table(summary: &Summary, globe: Globe) -> Markup {
    let estimates: Vec<_> = summary.estimates().collect();
    let row = |row: usize| {
        let (agent, estimate) = estimates[row];
        let at = globe.locate(&estimate.value);
        (
            agent,
            summary.last_place(estimate),
            at.std_devs(estimate),
            at,
        )
    };
    let rows: Vec<_> = rows(summary).into_iter().map(row).collect();
    let places = rows
        .iter()
        .flat_map(|row| row.2)
        .filter_map(Place::third_digit_of);
    let place = places.min_by_key(|place| place.0).unwrap_or(Place(0));
    html! {
        div.scroll tabindex="0" role="region" aria-label="Latitude, longitude and height" {
            table.estimates.wide {
                thead { tr {
                    th scope="col" { (summary.description.noun) } th scope="col" { "role" }
                    th scope="col" { "latitude" small { "(° north)" } } th scope="col" { "longitude" small { "(° east)" } }
                    @for heading in ["height", "std dev east", "std dev north", "std dev up"] { th scope="col" { (heading) (unit(summary)) } }
                } }
                tbody { @for (agent, own_place, std_devs, at) in &rows { tr {
                    th scope="row" { div { (summary.name(*agent)) } } td { (summary.plain_role(*agent)) }
                    @for angle in [at.latitude, at.longitude] { td { b { (DEGREES.format(angle)) } } }
                    td { b { (own_place.format(at.height)) } }
                    @for &std_dev in std_devs { td { (place.format(std_dev)) } }
                } } }
            }
        }
        p.note {
            "The coordinates look Earth-centred" @if summary.caption.unit.is_none() { ", in metres" }
            ". These are the same points on the GRS80 ellipsoid, in the anchors' reference frame. \
             Heights are above the ellipsoid, and not above sea level."
        }
    }
}
