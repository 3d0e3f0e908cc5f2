//! An agent's side of `direct`. There is one role: the root only adds up and hands back.
//!
//! Nothing that an agent sends may depend on its unpadded totals, so only a check, to which
//! its owner has consented, ever looks at them.

use std::sync::Arc;

use blindfix_network::{OwnReading, Vector};
use rand::RngExt;
use rand_chacha::ChaCha20Rng;

use super::check::Tested;
use super::keys::Keys;
use super::part::Part;
use super::sum::PartView;
use super::terms::{DirectTerms, Rules};
use crate::census::{Attendance, Census, Holdings};
use crate::credentials::Credentials;
use crate::digest::Digest;
use crate::estimate::{Estimate, precision_of};
use crate::exchange::Links;
use crate::fault::Fault;
use crate::measurements::{Limits, MeasurementSource, OwnData};
use crate::order::{Answer, Freeze, Learned, Order, Pass};

pub(crate) struct Member {
    agent: usize,
    rules: Arc<Rules>,
    keys: Keys,
    source: MeasurementSource,
    rng: ChaCha20Rng,
    frozen: Option<Arc<OwnData>>,
    last_pass: u32,
}

impl Member {
    pub fn new(
        DirectTerms { agent, rules }: DirectTerms,
        source: MeasurementSource,
        credentials: Option<Arc<dyn Credentials>>,
        mut rng: ChaCha20Rng,
    ) -> Result<Self, Fault> {
        Ok(Self {
            keys: Keys::new(agent, credentials.ok_or(Fault::CannotSign)?, &mut rng)?,
            agent,
            rules,
            source,
            rng,
            frozen: None,
            last_pass: 0,
        })
    }

    /// Obeys order after order. A fault ends only the order that it happens in, and so does the
    /// launcher's next order.
    pub async fn serve<V>(mut self, links: Links<V>) -> Result<Answer, Fault> {
        let mut answer = Answer::Done;
        loop {
            let result = match links.next_order(answer).await {
                Order::Freeze(freeze) => self
                    .freeze(freeze)
                    .map(|holdings| Answer::Holdings(freeze.epoch, holdings)),
                Order::Pass(pass) => {
                    let passed = links.unless_superseded(self.pass(&links, &pass)).await;
                    passed.unwrap_or(Ok(Answer::GivenUp))
                }
                order @ Order::Phase(_) => return Err(Fault::OutOfTurn(order.to_string())),
            };
            answer = result.unwrap_or_else(Answer::Failed);
        }
    }

    fn freeze(&mut self, freeze: Freeze) -> Result<Holdings, Fault> {
        self.frozen = None;
        let graph = self.rules.topology();
        let measurements = (self.source)(freeze.epoch).map_err(Fault::NoMeasurements)?;
        let neighbours = graph
            .links(self.agent)
            .iter()
            .map(|link| graph.name(link.agent));
        let anchor = graph.anchor(self.agent);
        let limits = Limits {
            axes: Some(graph.axes()),
            bound: Some(self.rules.bound()),
            is_anchor: anchor.is_some(),
        };
        let own = OwnData::checked(&measurements, neighbours, &limits)?;
        anchor
            .map(|anchor| measurements.check_anchor_axes(anchor))
            .transpose()?;
        let holdings = Holdings {
            readings: own.readings.iter().map(Option::is_some).collect(),
            anchor: own.anchor.is_some(),
            key: freeze.send_key.then(|| self.keys.signed().clone()),
        };
        self.frozen = Some(own.into());
        Ok(holdings)
    }

    async fn pass<V>(&mut self, links: &Links<V>, pass: &Pass) -> Result<Answer, Fault> {
        let rules = Arc::clone(&self.rules);
        let own = self.admit(pass)?;
        links.begin_pass(pass.number);
        let partition = rules.partition(&pass.census)?;
        self.check_own_entries(&pass.census, &own)?;
        for (partner, key) in &pass.keys {
            self.keys.accept(rules.topology(), *partner, key)?;
        }
        let (part, member) = match partition.place(self.agent) {
            Err(why) => return Ok(Answer::LeftOut(why)),
            Ok((part, _)) if part.revealed().is_empty() => return Ok(Answer::Done),
            Ok(place) => place,
        };
        let view = PartView {
            links,
            graph: rules.topology(),
            part,
            member,
        };
        let readings = self.readings(&view, &pass.census, &own);
        let anchor = own.anchor.filter(|_| part.topology().is_anchor(member));
        let Some(value) = self.sum_shares(&view, pass, &readings, anchor).await? else {
            return Ok(Answer::Done);
        };
        // The totals for the subtree should not wait for this agent's own bookkeeping.
        links.flush().await;
        let graph = rules.topology();
        let estimate = estimate(part, member, value, anchor, rules.options().tolerance)?;
        let mut check = None;
        if rules.options().check {
            let tested = Tested::new(
                &view,
                &pass.census,
                &readings,
                anchor,
                Vector::new(&estimate.value)?,
            )
            .await?;
            let masked = self.masked(&view, pass, "squares", vec![tested.squares()])?;
            let total = view.add_up(masked, |_| 0..1).await?[0];
            check = Some(tested.conclude(&view, &pass.census, total)?);
        }
        if let Some(check) = check.take_if(|_| pass.provisional) {
            return Ok(Answer::Checked(check.statistics));
        }
        let left_out = (0..graph.agents()).filter(|&agent| partition.place(agent).is_err());
        Ok(Answer::Estimated(Learned {
            estimate,
            left_out: left_out.map(|agent| graph.name(agent).to_owned()).collect(),
            check,
        }))
    }

    /// The frozen readings serve one pass, or with the owner's consent to checks, several.
    fn admit(&mut self, pass: &Pass) -> Result<Arc<OwnData>, Fault> {
        let own = match self.rules.options().check {
            true => self.frozen.clone(),
            false => self.frozen.take(),
        };
        let own = own.filter(|_| pass.number > self.last_pass);
        self.last_pass = self.last_pass.max(pass.number);
        own.ok_or_else(|| Fault::OutOfTurn(format!("pass {}", pass.number)))
    }

    /// The census may leave out what this agent holds only if the graph allows absences.
    fn check_own_entries(&self, census: &Census, own: &OwnData) -> Result<(), Fault> {
        let (graph, may_omit) = (
            self.rules.topology(),
            self.rules.options().min_agents.is_some(),
        );
        let readings = graph
            .links(self.agent)
            .iter()
            .zip(&own.readings)
            .map(|(link, reading)| {
                let is_from = graph.edges()[link.edge].from == self.agent;
                (census.edges[link.edge].at(is_from), reading.is_some())
            });
        let anchor = (
            census.agents[self.agent] == Attendance::Anchored,
            own.anchor.is_some(),
        );
        match readings
            .chain([anchor])
            .all(|(listed, held)| listed == held || (held && may_omit))
        {
            true => Ok(()),
            false => Err(Fault::InvalidCensus("is wrong about what this agent holds")),
        }
    }

    /// This agent's readings that the census counts, by the part's edges and in their direction.
    fn readings<V>(&self, view: &PartView<V>, census: &Census, own: &OwnData) -> Vec<OwnReading> {
        let topology = view.part.topology();
        let reading = |link: &blindfix_network::Adjacent| {
            let holders = census.edges[view.part.edges()[link.edge]];
            let is_from = topology.edges()[link.edge].from == view.member;
            let value = own.readings[view.position(link.agent)].filter(|_| holders.at(is_from))?;
            Some(OwnReading {
                edge: link.edge,
                value: if is_from { value } else { value.negated() },
                shared: holders.both(),
            })
        };
        topology
            .links(view.member)
            .iter()
            .filter_map(reading)
            .collect()
    }

    /// Puts this agent's share into the sum, and returns its own total if it is to learn it.
    async fn sum_shares<V>(
        &mut self,
        view: &PartView<'_, V>,
        pass: &Pass,
        readings: &[OwnReading],
        anchor: Option<Vector>,
    ) -> Result<Option<Vector>, Fault> {
        let (part, member, axes) = (view.part, view.member, view.graph.axes());
        let solver = part.solver()?;
        let mut words: Vec<u128> = {
            let share = solver.share(member, readings, anchor)?;
            let words_of = |&member: &usize| &share[member * axes..][..axes];
            part.revealed().iter().flat_map(words_of).copied().collect()
        };
        let own_words = part.words_of_subtree(member).take(axes);
        let pads: Vec<u128> = own_words.clone().map(|_| self.rng.random()).collect();
        for (at, pad) in own_words.zip(&pads) {
            words[at] = words[at].wrapping_add(*pad);
        }
        let masked = self.masked(view, pass, "estimates", words)?;
        let totals = view
            .add_up(masked, |member| part.words_of_subtree(member))
            .await?;
        let unpadded = |(total, pad): (&u128, &u128)| total.wrapping_sub(*pad);
        let own: Vec<u128> = totals.iter().zip(&pads).map(unpadded).collect();
        Ok((!own.is_empty()).then(|| solver.estimate(&own)))
    }

    /// `words` and one more that is zero, under masks that cancel only among agents that hold
    /// the same rules, census and pass number.
    fn masked<V>(
        &self,
        view: &PartView<V>,
        pass: &Pass,
        sum: &str,
        mut words: Vec<u128>,
    ) -> Result<Vec<u128>, Fault> {
        let mut context = Digest::new("direct mask");
        context
            .bytes(self.rules.digest())
            .integer(pass.number.into())
            .bytes(sum);
        context
            .bytes(pass.census.agent_bytes())
            .bytes(pass.census.edge_bytes());
        let partners = view.part.partners(view.member).into_iter();
        let partners = partners.map(|member| view.part.agents()[member]);
        words.reserve_exact(1);
        words.push(0);
        self.keys
            .mask(view.graph, partners, &context.finish(), &mut words)?;
        Ok(words)
    }
}

/// An anchor knows the axes on which it is fixed better than any sum does.
fn estimate(
    part: &Part,
    member: usize,
    total: Vector,
    anchor: Option<Vector>,
    tolerance: f64,
) -> Result<Estimate, Fault> {
    let accuracy = part.topology().anchor(member);
    let known = |axis: usize| {
        Some(
            anchor
                .filter(|_| accuracy.is_some_and(|own| own.fixes(axis)))?
                .as_slice()[axis],
        )
    };
    let axes = 0..total.axes();
    let value: Vec<f64> = axes
        .clone()
        .map(|axis| known(axis).unwrap_or(total.as_slice()[axis]))
        .collect();
    let precision = match axes.clone().all(|axis| known(axis).is_some()) {
        true => 0.0,
        false => precision_of(&total, tolerance),
    };
    let covariance = part.solver()?.covariance(member);
    Ok(Estimate::with_covariance(
        value,
        covariance.rows(total.axes()),
        Some(precision),
    ))
}
