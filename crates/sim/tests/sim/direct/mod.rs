//! `direct` on the real state machines.

mod absences;
mod accuracy;
mod check;
mod launcher;
mod privacy;

use std::sync::Arc;

use blindfix_network::Network;
use blindfix_protocol::{
    Answer, Brief, Census, Coordinator, DirectOptions, Equipment, Integer, KeySize, Options, Order,
    Pass, Plan, ProtocolPlan, Residues, Reveal,
};
use blindfix_sim::{Envelope, Simulator};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

type Record = Vec<Envelope<Integer>>;

/// With `--reveal all`, unless `adjust` says otherwise.
fn direct(adjust: impl FnOnce(&mut DirectOptions)) -> Options {
    let mut options = DirectOptions::default();
    options.reveal = Reveal::All;
    adjust(&mut options);
    options.into()
}

/// The test in the launcher's place, once the agents have frozen their readings.
struct Frozen<'a> {
    simulator: Simulator<'a, Residues>,
    coordinator: Coordinator,
    census: Census,
}

impl<'a> Frozen<'a> {
    fn new(
        network: &Network,
        plan: &'a Plan,
        adjust: impl FnMut(usize, &mut Brief, &mut Equipment<Residues>),
    ) -> Self {
        let ProtocolPlan::Direct(direct) = plan.for_protocol() else {
            panic!("not a plan of direct")
        };
        let key = Box::new(|| Arc::new(Residues::standing_in_for(KeySize::default())));
        let rng = ChaCha20Rng::seed_from_u64(0);
        let mut frozen = Self {
            simulator: Simulator::adjusted(network, plan, key, rng, adjust).unwrap(),
            coordinator: Coordinator::new(Arc::clone(&direct.rules)),
            census: Census {
                agents: Vec::new(),
                edges: Vec::new(),
            },
        };
        frozen.freeze();
        frozen
    }

    fn honest(network: &Network, plan: &'a Plan) -> Self {
        Self::new(network, plan, |_, _, _| ())
    }

    fn freeze(&mut self) {
        let order = |agent| Some(self.coordinator.freeze(agent, None));
        let holdings = |answer| match answer {
            Some(Answer::Holdings(_, holdings)) => Some(holdings),
            other => panic!("{other:?}"),
        };
        let answers = self.simulator.give_orders(order, &mut |sent| sent).unwrap();
        self.census = self
            .coordinator
            .take_census(answers.into_iter().map(holdings).collect(), &[]);
    }

    /// Sends each agent in the census its pass as `alter` leaves it, and records the traffic.
    fn pass(
        &mut self,
        number: u32,
        mut alter: impl FnMut(usize, &mut Pass),
    ) -> (Vec<Option<Answer>>, Record) {
        let census = self.coordinator.validate(self.census.clone()).unwrap();
        let order = |agent| {
            let mut pass = census
                .includes(agent)
                .then(|| self.coordinator.pass(&census, number, agent))?;
            alter(agent, &mut pass);
            Some(Order::Pass(pass))
        };
        let mut record = Vec::new();
        let mut tap = |sent: Record| {
            record.extend_from_slice(&sent);
            sent
        };
        (self.simulator.give_orders(order, &mut tap).unwrap(), record)
    }
}

fn first_axis(answer: &Option<Answer>) -> Option<f64> {
    match answer {
        Some(Answer::Estimated(result)) => Some(result.estimate.value[0]),
        _ => None,
    }
}

fn fault(answer: &Option<Answer>) -> String {
    match answer {
        Some(Answer::Failed(fault)) => fault.to_string(),
        other => panic!("no fault in {other:?}"),
    }
}
