//! The hub's part in a run on a graph of areas.

use std::collections::HashMap;
use std::sync::Arc;

use blindfix_network::limits::MAX_AGENTS;

use super::closing::{Unfinished, called_off};
use super::{Hub, Received};
use crate::estimate::Estimate;
use crate::hub::areas::{
    AreaSubmission, AreasRecord, Export, MAX_WEIGHTS, SharedPoints, adjust_areas,
};
use crate::hub::message::{FromHub, Reply};
use crate::hub::record::{AgentOutcome, EpochRecord};
use crate::hub::terms::{Nanos, Now};

impl Hub {
    /// Takes the graph's list. With any shared point, the graph is one of areas, and must have no period.
    pub fn share(&mut self, shared: Arc<SharedPoints>) {
        self.shared = Some(shared).filter(|shared| shared.points() > 0);
    }

    pub(super) fn submit_area(&mut self, agent: &str, mut submission: AreaSubmission, now: Now) {
        let is_awaited = (self.run.as_ref())
            .is_some_and(|run| run.number == submission.number && run.awaited.contains(agent));
        let waiting = self
            .open
            .values()
            .flat_map(|open| open.submissions.values());
        let weights = waiting.filter_map(|sent| match sent {
            Ok(Received::Area(area)) => Some(area.weights()),
            _ => None,
        });
        let fits = match &self.shared {
            None => Err("is an area's, but the hub's graph shares no points".to_owned()),
            Some(_) if weights.sum::<usize>() + submission.weights() > MAX_WEIGHTS => Err(format!(
                "would take the areas' weights beyond the limit of {MAX_WEIGHTS} numbers; share fewer points"
            )),
            // Checking it takes a factorisation.
            Some(_) if !is_awaited => Err("was not asked for".to_owned()),
            Some(shared) => submission.check(agent, shared, self.terms.axes).map(|()| {
                // No other tie can meet its counterpart, and they would take up memory.
                let AreaSubmission { points, ties, .. } = &mut submission;
                ties.retain(|tie| shared.lists(&points[tie.point], &tie.area));
                ties.shrink_to_fit();
            }),
        };
        let number = submission.number;
        self.admit(
            agent,
            number,
            now.wall,
            fits.map(|()| Received::Area(submission)),
            now,
        );
    }

    pub(super) fn close_areas(
        &mut self,
        shared: &SharedPoints,
        mut record: EpochRecord,
        sent: Vec<Option<Received>>,
        needs_everyone: bool,
        patience: Nanos,
    ) -> Unfinished {
        let number = record.number;
        let mut order: Vec<(usize, &AreaSubmission)> = (sent.iter().enumerate())
            .filter_map(|(place, sent)| match sent {
                Some(Received::Area(area)) => Some((place, area)),
                _ => None,
            })
            .collect();
        order.sort_by_key(|&(place, _)| record.agents[place].0.clone());
        let named: Vec<_> = order
            .iter()
            .map(|&(place, area)| (record.agents[place].0.as_str(), area))
            .collect();
        let (mut areas, mut awaited) = (AreasRecord::default(), HashMap::new());
        let answers = match called_off(&record, &sent, needs_everyone) {
            Some(why) => Err(why),
            None => {
                adjust_areas(&self.terms, shared, &named, &mut areas).map_err(|why| why.to_string())
            }
        };
        record.failure = answers.as_ref().err().cloned();
        let mut answers = answers.into_iter().flatten();
        for (place, submission) in order {
            let (name, outcome) = &mut record.agents[place];
            let Some(answer) = answers.next() else {
                let why = "the run failed; the hub's operator is told why";
                *outcome = AgentOutcome::LeftOut(why.to_owned());
                self.send(name, FromHub::Reply(Reply::without_estimate(number, why)));
                continue;
            };
            *outcome = AgentOutcome::Answered;
            let unanchored = answer
                .estimates
                .iter()
                .filter(|estimate| estimate.is_none())
                .count();
            areas
                .unanchored
                .extend((unanchored > 0).then(|| (name.clone(), unanchored)));
            awaited.extend(submission.exports.then(|| (name.clone(), place)));
            self.send(name, FromHub::AreaAnswer { number, answer });
        }
        record.areas = Some(areas);
        Unfinished::new(record, awaited, patience)
    }

    pub(super) fn export_area(
        &mut self,
        agent: &str,
        number: u64,
        points: Vec<(String, Estimate)>,
    ) {
        let shared = self.shared.clone().unwrap_or_default();
        let Some((
            _,
            EpochRecord {
                areas: Some(areas), ..
            },
        )) = self.stop_awaiting_export(agent, number)
        else {
            return;
        };
        let points = points.into_iter().take(MAX_AGENTS);
        let export = |(point, estimate): (String, _)| Export {
            is_shared: shared.lists(&point, agent),
            is_anothers: shared.others(&point, agent).next().is_some(),
            point,
            estimate,
        };
        areas
            .exports
            .insert(agent.to_owned(), points.map(export).collect());
    }
}
