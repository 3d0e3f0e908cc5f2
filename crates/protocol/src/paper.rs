//! The protocol of Schlüter, Binfet, Kim and Schulze Darup (CDC 2022), sections III and IV.

use blindfix_network::Vector;
use blindfix_paillier::Integer;

use crate::agent::Estimate;
use crate::arithmetic::Scheme;
use crate::brief::PaperTerms;
use crate::fault::Fault;
use crate::message::Kind;
use crate::schedule::Phase;
use crate::session::Session;
use crate::step::{Axis, Step};

/// The leader's run.
pub(crate) async fn lead<S: Scheme>(
    session: Session<S>,
    terms: &PaperTerms,
    secret: &S::Secret,
) -> Result<Estimate, Fault> {
    let mut own = Iteration::new(session, terms)?;
    let decrypt = |own: &Iteration<S>, values: &[S::Value]| -> Vec<Integer> {
        let plain = S::decrypt_all(secret, &values.iter().collect::<Vec<_>>());
        plain
            .iter()
            .map(|value| value.centred(own.session.scheme.modulus()))
            .collect()
    };
    let estimate = |own: &Iteration<S>| -> Vec<f64> {
        let states: Vec<_> = own.axes.iter().map(|axis| axis.state.clone()).collect();
        decrypt(own, &states)
            .iter()
            .map(|state| state.ratio(&own.scale()))
            .collect()
    };

    let mut offsets = vec![own.session.scheme.zero(); own.axes.len()];
    if own.has_resets() {
        own.session.add_children(&mut offsets).await?;
    }
    let scale = Integer::from(terms.scale);
    let distance_sums: Vec<f64> = decrypt(&own, &offsets)
        .iter()
        .map(|sum| -sum.ratio(&scale))
        .collect();

    let mut largest_start = Integer::default();
    loop {
        match own.session.next_phase().await {
            Phase::Round => {
                own.check_overflow(&largest_start)?;
                for _ in 1..own.session.round_length() {
                    own.step().await?;
                }
                let before = terms
                    .stop_below
                    .map(|threshold| (threshold, estimate(&own)));
                own.step().await?;
                if let Some((threshold, before)) = before {
                    let still = |(now, before): (&f64, f64)| (now - before).abs() < threshold;
                    let settled = estimate(&own).iter().zip(before).all(still);
                    own.session.mail.port.lock().settled = settled;
                }
            }
            Phase::Reset => {
                let agents = own.session.brief().agents;
                let (states, copies): (Vec<_>, Vec<_>) = estimate(&own)
                    .into_iter()
                    .zip(&distance_sums)
                    .map(|(estimate, &distances)| reset(terms, agents, estimate, distances))
                    .collect::<Result<_, _>>()?;
                let largest = states.iter().chain(&copies).map(Integer::abs).max();
                largest_start = &largest.unwrap_or_default() + &terms.growth.spread;
                let copies = S::encrypt_all(secret, &copies, &mut own.session.rng);
                own.session
                    .mail
                    .send_to_children(Kind::Broadcast, &copies.into_iter().collect());
                let states = S::encrypt_all(secret, &states, &mut own.session.rng);
                own.restart(states);
            }
            Phase::Setup | Phase::Open => {
                let value = Vector::new(&estimate(&own)).map_err(|_| Fault::Implausible)?;
                return Ok(Estimate {
                    value,
                    precision: None,
                });
            }
        }
    }
}

/// Section III-C: the leader's new state, and the copy from which the followers start.
fn reset(
    terms: &PaperTerms,
    agents: u32,
    estimate: f64,
    distance_sum: f64,
) -> Result<(Integer, Integer), Fault> {
    let (scale, followers) = (terms.scale as f64, f64::from(agents - 1));
    let excess = (f64::from(agents) * estimate - distance_sum)
        / (followers * followers + terms.reset_weight);
    Ok((
        nearest(scale * (estimate - terms.reset_weight * excess))?,
        nearest(scale * (estimate - followers * excess))?,
    ))
}

/// A follower's run.
pub(crate) async fn follow<S: Scheme>(
    session: Session<S>,
    terms: &PaperTerms,
) -> Result<(), Fault> {
    let parent = session
        .brief()
        .parent()
        .ok_or(Fault::InvalidBrief("a follower has no parent"))?;
    let mut own = Iteration::new(session, terms)?;

    // This agent's state less its parent's. Along the tree these add up to minus the paper's d.
    let mut offset = Vec::new();
    if own.has_resets() {
        let session = &mut own.session;
        let reading = session.readings[parent];
        for value in reading.as_slice() {
            offset.push(session.encrypt(&nearest(terms.scale as f64 * value)?));
        }
        // Section III-D: the edge to the parent lies on the path of every agent in this subtree.
        let below: u64 = session
            .brief()
            .children()
            .iter()
            .map(|&(_, size)| u64::from(size))
            .sum();
        let mut sums = session.scaled(&offset, Integer::from(below + 1))?;
        session.add_children(&mut sums).await?;
        session
            .mail
            .send(parent, Kind::Sum, sums.into_iter().collect());
    }

    loop {
        match own.session.next_phase().await {
            Phase::Round => {
                for _ in 0..own.session.round_length() {
                    own.step().await?;
                }
            }
            Phase::Reset => {
                let mut states = own.session.receive_broadcast(parent).await?;
                own.session.add_to(&mut states, &offset);
                own.session
                    .mail
                    .send_to_children(Kind::Broadcast, &states.iter().cloned().collect());
                own.restart(states);
            }
            Phase::Setup | Phase::Open => return Ok(()),
        }
    }
}

/// Section III-B: the integer iteration, which the leader and the followers run alike.
struct Iteration<'a, S: Scheme> {
    session: Session<S>,
    terms: &'a PaperTerms,
    step: Step<S>,
    axes: Vec<Axis<S::Value>>,
    /// The rounded s²·b on each axis, encrypted once.
    drives: Vec<S::Value>,
    steps_in_round: u32,
}

impl<'a, S: Scheme> Iteration<'a, S> {
    fn new(mut session: Session<S>, terms: &'a PaperTerms) -> Result<Self, Fault> {
        let scale = terms.scale as f64;
        let mut drives = Vec::new();
        for axis in 0..session.brief().axes {
            let edges = session.readings.iter().zip(&session.brief().neighbours);
            let weighted: f64 = edges
                .map(|(y, edge)| y.as_slice()[axis] * edge.sigma.powf(-2.0))
                .sum();
            drives.push(session.encrypt(&nearest(scale * scale * (terms.alpha * weighted))?));
        }
        let weights = session
            .brief()
            .neighbours
            .iter()
            .map(|neighbour| &neighbour.weight);
        let step = Step::paper(&session.scheme, terms, weights);
        let axes = drives
            .iter()
            .map(|drive| Axis::at_rest(&session.scheme, drive.clone()))
            .collect();
        Ok(Self {
            session,
            terms,
            step,
            axes,
            drives,
            steps_in_round: 0,
        })
    }

    fn has_resets(&self) -> bool {
        self.session.brief().schedule.rounds() > 1
    }

    fn scale(&self) -> Integer {
        Integer::from(self.terms.scale).pow(self.steps_in_round + 1)
    }

    async fn step(&mut self) -> Result<(), Fault> {
        let states = self.session.swap_states(&self.axes, None).await?;
        self.session.step(&self.step, &mut self.axes, &states)?;
        self.steps_in_round += 1;
        self.record();
        Ok(())
    }

    fn restart(&mut self, states: Vec<S::Value>) {
        for ((axis, state), drive) in self.axes.iter_mut().zip(states).zip(&self.drives) {
            axis.state = state;
            axis.drive = drive.clone();
        }
        self.steps_in_round = 0;
        self.record();
    }

    fn record(&self) {
        self.session
            .record(&self.axes, || (self.scale(), Vec::new()));
    }

    /// Section IV-A, with the term for a reset state that the paper leaves out.
    fn check_overflow(&self, largest_start: &Integer) -> Result<(), Fault> {
        let steps = self.session.round_length();
        let half = self.session.scheme.modulus() >> 1;
        let safe =
            self.terms
                .growth
                .safe_steps(self.terms.scale, largest_start.clone(), &half, steps);
        if safe == steps {
            Ok(())
        } else {
            Err(Fault::Overflow)
        }
    }
}

fn nearest(value: f64) -> Result<Integer, Fault> {
    Integer::round_scaled(value, 0).ok_or(Fault::Overflow)
}
