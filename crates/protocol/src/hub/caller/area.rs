//! An agent's side of a run on a graph of areas.

use std::sync::Arc;

use blindfix_network::Words;

use super::{Caller, CallerOutput, Plausible, Sent};
use crate::hub::areas::{Area, AreaAnswer, AreaResult, AreaSubmission};
use crate::hub::keys::{key_id, uniform};
use crate::hub::message::ToHub;
use crate::hub::terms::{Nanos, Now};

impl Caller {
    /// Makes this agent an area, which answers runs with this reduction until the next is loaded.
    pub fn load_area(&mut self, area: Arc<Area>) {
        self.area = Some(area);
        self.want(&self.partners());
    }

    /// Follows each [`CallerOutput::FromOthers`], with the result if there is one. It sends nothing
    /// unless the owner exports.
    pub fn finish_area(&mut self, number: u64, area: &Area, result: Option<&AreaResult>) {
        if self.setup.exports {
            let names = area.problem().design().names().iter().cloned();
            let estimates = result.into_iter().flat_map(|result| &result.estimates);
            let points = names
                .zip(estimates)
                .filter_map(|(name, own)| Some((name, own.clone()?)));
            self.send(ToHub::AreaExport {
                number,
                points: points.collect(),
            });
        }
    }

    /// The other areas, as far as the pinned roster has them.
    pub(super) fn partners(&self) -> Vec<String> {
        let mut partners = self
            .area
            .as_ref()
            .map(|area| area.partners())
            .unwrap_or_default();
        partners.retain(|name| self.setup.roster.place(name).is_some());
        partners
    }

    pub(super) fn submit_area(&mut self, number: u64, area: Arc<Area>, now: Now) {
        let (points, axes) = (area.shared_points(), self.setup.terms.axes);
        let pads: Vec<Words> = points
            .iter()
            .map(|_| uniform(&mut self.rng, axes))
            .collect();
        #[cfg(test)]
        let pads = Vec::from_iter(
            pads.into_iter()
                .zip(&points)
                .map(|(pad, name)| pad + self.point_shifts.get(name).copied().unwrap_or_default()),
        );
        let ((reduced, ties), exports) =
            (area.moved(&pads, &self.keys, number), self.setup.exports);
        self.send(ToHub::Area(AreaSubmission {
            number,
            key: key_id(&self.keys.signed.public),
            exports,
            points,
            ties,
            reduced,
            weight_error: area.weight_error,
        }));
        self.sent.push_back(Sent {
            number,
            time: now.wall,
            pad: Words::default(),
            plausible: Plausible::draw(&mut self.rng),
            area: Some((area, pads)),
            exports,
            omitted: Vec::new(),
            expires: Nanos::MAX,
        });
    }

    pub(super) fn take_area_answer(&mut self, number: u64, answer: AreaAnswer) {
        let Some(Sent {
            time,
            area,
            plausible,
            ..
        }) = self.take_sent(number)
        else {
            return;
        };
        let Some((area, pads)) = area else {
            return self.no_estimate(number, time, "the hub answered as if to an area");
        };
        match area.unpadded(answer, &pads, &plausible) {
            Ok(others) => self.outputs.push_back(CallerOutput::FromOthers {
                number,
                time,
                area,
                others,
            }),
            Err(why) => {
                self.no_estimate(number, time, &why);
                self.finish_area(number, &area, None);
            }
        }
    }
}
