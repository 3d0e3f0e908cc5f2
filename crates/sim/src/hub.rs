//! One run of `hub`: the real hub and its callers, with messages handed over at once.

use std::sync::Arc;

use blindfix_protocol::hub::{
    Area, AreaResult, AreasRecord, AreasTrial, Batch, Caller, CallerOutput, CallerSetup,
    EpochRecord, Hub, HubOutput, HubTerms, Nanos, Now, Roster, SentAccuracy, SharedPoints,
    TrialArea,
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
    let put = |agent: usize, caller: &mut Caller| caller.put(batches[agent].clone(), NOW);
    Ok(run(terms, names, &SharedPoints::default(), put)?.0)
}

/// Runs the areas of a trial, and gives each one's own result.
pub fn run_areas(
    terms: &HubTerms,
    trial: &AreasTrial,
) -> Result<(AreasRecord, Vec<AreaResult>), Error> {
    let load = |area: usize, caller: &mut Caller| {
        let TrialArea { name, problem, .. } = &trial.areas[area];
        caller.load_area(Area::new(problem.clone(), name, &trial.shared, terms)?.into());
        Ok(())
    };
    let (record, results) = run(terms, &trial.names(), &trial.shared, load)?;
    match record
        .agents
        .iter()
        .find_map(|(name, outcome)| Some((name, outcome.why_not()?)))
    {
        Some((name, why)) => Err(Error::Unsolved(format!(
            "area {name:?} has no result: {why}"
        ))),
        None => Ok((
            record.areas.unwrap_or_default(),
            results.into_iter().flatten().collect(),
        )),
    }
}

fn run(
    terms: &HubTerms,
    names: &[String],
    shared: &SharedPoints,
    load: impl Fn(usize, &mut Caller) -> Result<(), blindfix_network::Error>,
) -> Result<(EpochRecord, Vec<Option<AreaResult>>), Error> {
    let mut rng: ChaCha20Rng = rand::make_rng();
    let entries = names.iter().map(|name| (name.clone(), rng.random()));
    let roster = Arc::new(Roster::new(entries.collect()));
    let mut hub = Hub::new(terms.clone(), Arc::clone(&roster), false, NOW)?;
    hub.share(shared.clone().into());
    let mut results = vec![None; names.len()];
    let mut callers = Vec::with_capacity(names.len());
    for (name, credentials) in names.iter().zip(identities(names, &mut rng)) {
        let setup = CallerSetup {
            name: name.clone(),
            terms: terms.clone(),
            roster: Arc::clone(&roster),
            credentials,
            accuracy: SentAccuracy::Own,
            seen_by: Vec::new(),
            exports: shared.points() == 0,
        };
        let mut caller = Caller::new(setup, ChaCha20Rng::from_rng(&mut rng), NOW)?;
        caller.connected();
        carry_up(&mut caller, &mut hub)?;
        callers.push(caller);
    }
    for ((agent, caller), name) in callers.iter_mut().enumerate().zip(names) {
        let refused = |why| blindfix_network::Error::new(format!("agent {name:?}: {why}"));
        load(agent, caller).map_err(refused)?;
        carry_up(caller, &mut hub)?;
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
                    results[agent] = carry_up(&mut callers[agent], &mut hub)?;
                }
            }
            Some(HubOutput::Record(record)) => {
                return match record.failure {
                    Some(why) => Err(Error::Unsolved(why)),
                    None => Ok((*record, results)),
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

/// Returns an area's result, once it has one. One point's is also in the hub's record, and warnings
/// are for a daemon's log.
fn carry_up(caller: &mut Caller, hub: &mut Hub) -> Result<Option<AreaResult>, Error> {
    let mut result = None;
    while let Some(output) = caller.output() {
        match output {
            CallerOutput::Send(message) => hub.receive(&caller.setup().name, message, NOW),
            CallerOutput::FromOthers { area, others, .. } => result = Some(area.finish(&others)?),
            CallerOutput::Result(_) | CallerOutput::Warning(_) => {}
        }
    }
    Ok(result)
}
