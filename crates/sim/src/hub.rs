//! One run of `hub`: the real hub and its callers, with messages handed over at once.

use std::sync::Arc;

use blindfix_protocol::hub::{
    Batch, Caller, CallerOutput, CallerSetup, EpochRecord, Hub, HubOutput, HubTerms, Nanos, Now,
    Roster, SentAccuracy,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;

use crate::identities::identities;
use crate::simulator::Error;

/// No time passes, so nobody is ever late.
const NOW: Now = Now { wall: 0, steady: 0 };

/// Runs agents with these `names`, each of which holds one of the `batches` and exports its estimate.
/// The `terms` must have no period.
pub fn run_hub(
    terms: &HubTerms,
    names: &[String],
    batches: &[Batch],
) -> Result<EpochRecord, Error> {
    let mut rng: ChaCha20Rng = rand::make_rng();
    let entries = names.iter().map(|name| (name.clone(), rng.random()));
    let roster = Arc::new(Roster::new(entries.collect()));
    let mut hub = Hub::new(terms.clone(), Arc::clone(&roster), false, NOW)?;
    let mut callers = Vec::with_capacity(names.len());
    for (name, credentials) in names.iter().zip(identities(names, &mut rng)) {
        let setup = CallerSetup {
            name: name.clone(),
            terms: terms.clone(),
            roster: Arc::clone(&roster),
            credentials,
            accuracy: SentAccuracy::Own,
            seen_by: Vec::new(),
            exports: true,
        };
        let mut caller = Caller::new(setup, ChaCha20Rng::from_rng(&mut rng), NOW)?;
        caller.connected();
        carry_up(&mut caller, &mut hub);
        callers.push(caller);
    }
    for ((caller, batch), name) in callers.iter_mut().zip(batches).zip(names) {
        let refused = |why| blindfix_network::Error::new(format!("agent {name:?}: {why}"));
        caller.put(batch.clone(), NOW).map_err(refused)?;
        carry_up(caller, &mut hub);
    }
    hub.begin_run(true, Nanos::MAX, NOW);
    loop {
        let output = hub.output().or_else(|| {
            hub.tick(NOW);
            hub.output()
        });
        match output {
            Some(HubOutput::Send(name, message)) => {
                if let Some(agent) = roster.place(&name) {
                    callers[agent].receive(message, NOW);
                    carry_up(&mut callers[agent], &mut hub);
                }
            }
            Some(HubOutput::Record(record)) => {
                return match record.failure {
                    Some(why) => Err(Error::Unsolved(why)),
                    None => Ok(*record),
                };
            }
            Some(HubOutput::Disconnect(name, why)) => {
                return Err(Error::Unsolved(format!(
                    "the hub turned agent {name:?} away: {why}"
                )));
            }
            None => {
                return Err(Error::Unsolved(
                    "the hub is waiting for a message that is not coming".into(),
                ));
            }
        }
    }
}

/// An agent's result is also in the hub's record, and its warnings are for a daemon's log.
fn carry_up(caller: &mut Caller, hub: &mut Hub) {
    while let Some(output) = caller.output() {
        if let CallerOutput::Send(message) = output {
            hub.receive(&caller.setup().name, message, NOW);
        }
    }
}
