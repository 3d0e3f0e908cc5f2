//! The hub's work on one epoch: it joins the words into readings, and adjusts the moved network.

use std::collections::HashSet;

use blindfix_network::{
    Adjustment, Design, Edge, Error, Finding, Fit, Observation, Problem, Subject, Words,
    connected_parts,
};

use super::message::{
    MAX_NEIGHBOURS, MovedEstimate, OwnChecks, OwnTest, Reply, Submission, Uncounted,
};
use super::terms::{HubTerms, Roster};

/// The part of the tolerance that the hub's arithmetic may take. Rounding to words, and the
/// agent's to a float, need the rest.
pub(super) const ARITHMETIC: f64 = 0.25;

pub(super) struct Adjusted {
    /// For each agent of the roster that sent.
    pub replies: Vec<Option<Reply>>,
    pub design: Option<Design>,
    pub fit: Option<Fit>,
    pub failure: Option<String>,
}

impl Submission {
    /// Why the hub cannot use it, if it cannot. The cause completes "its message".
    pub(super) fn check(&self, sender: &str, axes: usize) -> Result<(), String> {
        let confirmed = self.confirmations.iter().map(|one| one.neighbour.as_str());
        let measured = self.readings.iter().map(|one| one.neighbour.as_str());
        if self.confirmations.len().max(self.readings.len()) > MAX_NEIGHBOURS {
            return Err(format!("has more than {MAX_NEIGHBOURS} neighbours"));
        } else if !confirmed.is_sorted_by(|a, b| a < b)
            || !measured.clone().is_sorted_by(|a, b| a < b)
        {
            return Err("names a neighbour twice, or out of order".into());
        } else if measured.clone().any(|name| name == sender) {
            return Err("has a reading of the agent itself".into());
        } else if self
            .anchor
            .as_ref()
            .is_some_and(|anchor| !anchor.accuracy.fits(axes))
        {
            return Err("has an anchor for another number of axes".into());
        }
        self.readings.iter().try_for_each(|reading| {
            let (noun, name) = (reading.covariance.noun(), &reading.neighbour);
            (reading.covariance.check(axes))
                .map_err(|cause| format!("has a {noun} for {name:?} that {cause}"))
        })
    }

    /// Its part of the hub's memory.
    pub(super) fn entries(&self) -> usize {
        1 + self.confirmations.len() + self.readings.len()
    }
}

/// `sent` has the checked submission, if any, of each agent of the roster.
pub(super) fn adjust(
    terms: &HubTerms,
    roster: &Roster,
    number: u64,
    sent: &[Option<Submission>],
    reject_blunders: bool,
) -> Adjusted {
    let (mut adjusted, readings) = Adjusted::joined(roster, number, sent, "");
    let agents = anchored_agents(terms.axes, sent, &readings);
    for (agent, (reply, own)) in adjusted.replies.iter_mut().zip(sent).enumerate() {
        if let (Some(reply), Some(own), Err(_)) = (reply, own, agents.binary_search(&agent)) {
            reply.estimate = Err(unanchored(reply, own));
        }
    }
    if agents.is_empty() {
        return adjusted;
    }
    let solved = problem(terms, roster, sent, &agents, &readings).and_then(|problem| {
        let adjustment = problem.adjust(reject_blunders)?;
        match adjustment.doubt <= ARITHMETIC * terms.tolerance {
            true => Ok((problem.into_design(), adjustment)),
            false => Err(problem.design().ill_conditioned("reach the tolerance")),
        }
    });
    match solved {
        Ok((design, adjustment)) => {
            adjusted.hand_out(&agents, &design, &adjustment);
            (adjusted.design, adjusted.fit) = (Some(design), Some(adjustment.fit));
        }
        Err(why) => {
            // The cause names edges, which are for the operator alone.
            let told = "the network could not be adjusted; the hub's operator is told why";
            for reply in adjusted.replies.iter_mut().flatten() {
                reply.estimate = Err(told.to_owned());
            }
            adjusted.failure = Some(why.to_string());
        }
    }
    adjusted
}

/// The remedy follows from the agent's own edges alone, since it is told no more of the graph.
fn unanchored(reply: &Reply, own: &Submission) -> String {
    let is_measured = reply.measured_by.iter().any(|&(_, counted)| counted);
    let remedy = if reply
        .uncounted
        .iter()
        .any(|(_, why)| *why == Uncounted::NotConfirmed)
    {
        "an agent that it measured did not confirm it, and must measure it too, see it, or join with --seen-by"
    } else if own.readings.is_empty() && !is_measured {
        "it sent no reading, and with a period only fresh ones are sent"
    } else {
        "if the network has none, let one agent whose position is no secret give zero"
    };
    format!("no readings that counted join it to an anchor on every axis; {remedy}")
}

/// The readings between the moved agents: each reading's words plus its confirmation's.
fn join(
    roster: &Roster,
    sent: &[Option<Submission>],
    replies: &mut [Option<Reply>],
) -> Vec<(Edge, Words)> {
    let mut joined = Vec::new();
    for (from, own) in sent
        .iter()
        .enumerate()
        .filter_map(|(from, own)| Some((from, own.as_ref()?)))
    {
        let name = &roster.entries()[from].0;
        for reading in &own.readings {
            let to = roster.place(&reading.neighbour);
            let theirs = to.and_then(|to| sent[to].as_ref());
            let confirmation = theirs.and_then(
                |Submission {
                     confirmations, key, ..
                 }| {
                    let found = confirmations.binary_search_by(|one| one.neighbour.cmp(name));
                    Some((&confirmations[found.ok()?], *key))
                },
            );
            if let Some(reply) = to.and_then(|to| replies[to].as_mut()) {
                reply
                    .measured_by
                    .push((name.clone(), confirmation.is_some()));
            }
            let why = match to.zip(confirmation) {
                Some((to, (confirmation, key)))
                    if (confirmation.key, key) == (own.key, reading.key) =>
                {
                    let edge = Edge {
                        from,
                        to,
                        covariance: reading.covariance,
                    };
                    joined.push((edge, reading.words + confirmation.words));
                    continue;
                }
                Some(_) => Uncounted::KeysDiffer,
                None => Uncounted::NotConfirmed,
            };
            if let Some(reply) = &mut replies[from] {
                reply.uncounted.push((reading.neighbour.clone(), why));
            }
        }
    }
    joined
}

/// Rising: the agents of the parts that have an anchor on every axis.
fn anchored_agents(
    axes: usize,
    sent: &[Option<Submission>],
    readings: &[(Edge, Words)],
) -> Vec<usize> {
    let gives = |agent: usize, axis: usize| {
        let anchor = sent[agent].as_ref().and_then(|own| own.anchor.as_ref());
        anchor.is_some_and(|anchor| anchor.accuracy.gives(axis))
    };
    let mut parts = connected_parts(
        sent.len(),
        readings.iter().map(|(edge, _)| (edge.from, edge.to)),
    );
    parts.retain(|part| (0..axes).all(|axis| part.iter().any(|&agent| gives(agent, axis))));
    let mut agents = parts.concat();
    agents.sort_unstable();
    agents
}

fn problem(
    terms: &HubTerms,
    roster: &Roster,
    sent: &[Option<Submission>],
    agents: &[usize],
    readings: &[(Edge, Words)],
) -> Result<Problem<Words>, Error> {
    let names: Vec<String> = agents
        .iter()
        .map(|&agent| roster.entries()[agent].0.clone())
        .collect();
    let mut problem = Problem::in_words(names, terms.axes, terms.word_unit())?;
    let mut points = vec![None; sent.len()];
    for (point, &agent) in agents.iter().enumerate() {
        points[agent] = Some(point);
        if let Some(anchor) = sent[agent].as_ref().and_then(|own| own.anchor.as_ref()) {
            problem.add(
                Observation::Anchor(point, anchor.accuracy, anchor.words),
                None,
            )?;
        }
    }
    for &(edge, words) in readings {
        if let Some((from, to)) = points[edge.from].zip(points[edge.to]) {
            problem.add(
                Observation::Difference(Edge { from, to, ..edge }, words),
                None,
            )?;
        }
    }
    Ok(problem)
}

impl Adjusted {
    /// Nothing is adjusted: everyone who sent is `told` one thing, and the operator the `failure`.
    pub fn called_off(
        roster: &Roster,
        number: u64,
        sent: &[Option<Submission>],
        told: &str,
        failure: String,
    ) -> Self {
        let (mut adjusted, _) = Self::joined(roster, number, sent, told);
        adjusted.failure = Some(failure);
        adjusted
    }

    /// The readings that count, and replies that say which those are and `why` there is no estimate.
    fn joined(
        roster: &Roster,
        number: u64,
        sent: &[Option<Submission>],
        why: &str,
    ) -> (Self, Vec<(Edge, Words)>) {
        let reply = |sent: &Option<_>| sent.as_ref().map(|_| Reply::without_estimate(number, why));
        let mut adjusted = Self {
            replies: sent.iter().map(reply).collect(),
            design: None,
            fit: None,
            failure: None,
        };
        let readings = join(roster, sent, &mut adjusted.replies);
        (adjusted, readings)
    }

    /// Gives each agent its own estimate, and the tests of its own readings and anchor.
    fn hand_out(&mut self, agents: &[usize], design: &Design, adjustment: &Adjustment<Words>) {
        let fit = &adjustment.fit;
        let holder = |finding: &Finding| match finding.subject {
            Subject::Reading(index) => design.edges()[index].from,
            Subject::Anchor(point) | Subject::FixedAnchor(point) => point,
        };
        let wrong = fit.suspects.iter().chain(&fit.rejected);
        let wrong: HashSet<Subject> = wrong.map(|one| one.subject).collect();
        let fixed = fit
            .suspects
            .iter()
            .filter(|one| matches!(one.subject, Subject::FixedAnchor(_)));
        let mut tests = vec![Vec::new(); agents.len()];
        for finding in fit.residuals.iter().chain(fixed).chain(&fit.rejected) {
            tests[holder(finding)].push(OwnTest {
                neighbour: finding.to.clone(),
                residual: finding.residual.clone().unwrap_or_default(),
                statistic: finding.statistic,
                freedom: if finding.unchecked {
                    0
                } else {
                    finding.freedom
                },
                suspect: wrong.contains(&finding.subject),
            });
        }
        let failed = fit.has_failed();
        for (point, (&agent, tests)) in agents.iter().zip(tests).enumerate() {
            let words = adjustment.estimates[point];
            let checks = OwnChecks {
                variance_factor: fit.variance_factor(),
                degrees_of_freedom: fit.degrees_of_freedom,
                failed,
                tests,
            };
            if let Some(reply) = &mut self.replies[agent] {
                let covariance = adjustment.covariances[point];
                reply.estimate = Ok(MovedEstimate {
                    words,
                    covariance,
                    checks,
                });
            }
        }
        for finding in &fit.rejected {
            if let Some(reply) = &mut self.replies[agents[holder(finding)]] {
                reply
                    .uncounted
                    .push((finding.to.clone(), Uncounted::Rejected));
            }
        }
    }
}
