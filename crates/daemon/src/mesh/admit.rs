//! Checks a launcher's assignment against the daemon's own configuration.

use std::collections::BTreeSet;
use std::time::Duration;

use blindfix_protocol::{Brief, Place, Reveal};
use blindfix_wire::{Address, Fingerprint, pb};

use super::identities::check_identities;
use super::pin;
use crate::config::{Allow, Config};
use crate::owner::Owner;

const BEAT_MILLIS: std::ops::RangeInclusive<u32> = 50..=360_000;

/// Whom to expect where.
pub(crate) type Callee = (Address, Fingerprint);

/// An assignment that the configuration allows.
pub(crate) struct Admitted {
    pub brief: Brief,
    /// For each neighbour in the brief, if this agent is the caller.
    pub calls: Vec<Option<Callee>>,
    pub left_out: Vec<String>,
    pub beat: Duration,
    /// From one epoch to the next, if the launcher says.
    pub period: Option<Duration>,
}

/// The refusal's text goes to the launcher, after the agent's name.
pub(crate) fn admit(owner: &Owner, assignment: pb::Assignment) -> Result<Admitted, String> {
    let (config, left_out) = (&owner.config, &assignment.left_out);
    if assignment
        .brief
        .as_ref()
        .is_some_and(|brief| brief.name != config.name)
    {
        return Err(format!(
            "this daemon is agent {:?}; check the addresses in the graph",
            config.name
        ));
    }
    if !BEAT_MILLIS.contains(&assignment.beat_millis) {
        return Err("the launcher's patience is out of range".into());
    }
    let period = assignment
        .period
        .map(Duration::try_from_secs_f64)
        .transpose();
    let period = period.map_err(|_| "the launcher's period is out of range")?;
    if let Some(digest) = &assignment.graph {
        check_identities(owner, digest)?;
    }
    let mut brief = match (assignment.direct_terms(), &owner.pinned) {
        (Some(terms), Some(graph)) => pin::direct_brief(graph, &config.name, terms, &assignment)?,
        (Some(_), None) => return Err("its configuration does not allow the direct protocol (allow.protocols), which needs a pinned graph; `blindfix join --allow-direct` gives both".into()),
        (None, _) => assignment.to_brief().map_err(|what| format!("the plan has {what}"))?,
    };
    check_limits(&config.allow, &brief, left_out)?;
    check_results(owner, &brief)?;
    if let Some(place) = brief.place() {
        check_neighbours(config, place, left_out)?;
        check_leader(config, &brief, place, left_out)?;
        if let Some(graph) = &owner.pinned {
            brief = pin::own_brief(graph, &brief, place, &assignment)?;
        }
    }

    let mut calls = Vec::new();
    for name in brief.neighbours() {
        let advertised = assignment.addresses.get(&name);
        let advertised = advertised.map(|address| address.parse()).transpose()?;
        calls.push(
            advertised
                .zip(config.neighbour(&name))
                .map(|(address, pin)| (pin.address.clone().unwrap_or(address), pin.fingerprint)),
        );
    }
    Ok(Admitted {
        brief,
        calls,
        beat: Duration::from_millis(assignment.beat_millis.into()),
        period,
        left_out: assignment.left_out,
    })
}

fn check_results(owner: &Owner, brief: &Brief) -> Result<(), String> {
    let config = &owner.config;
    let leads = config.name == config.leader;
    if (leads || brief.reveal() == Reveal::All) && !owner.takes_results() {
        return Err("its estimate would go nowhere; set result.file or result.launcher in its configuration".into());
    }
    let may_stop = match brief {
        Brief::Paper(_, terms) => terms.stop_below.is_some(),
        Brief::Sealed(..) | Brief::Direct(_) => false,
    };
    if leads && may_stop && !config.result.launcher {
        return Err("--stop-below would tell the launcher about an estimate that this agent keeps; leave the option out, or set result.launcher in its configuration".into());
    }
    Ok(())
}

fn check_limits(allow: &Allow, brief: &Brief, left_out: &[String]) -> Result<(), String> {
    let place = brief.place();
    let checks = match brief {
        Brief::Direct(terms) => terms.rules.options().check,
        Brief::Sealed(..) | Brief::Paper(..) => false,
    };
    let (what, key) = if !allow.protocols.contains(&brief.protocol()) {
        (format!("the {} protocol", brief.protocol()), "protocols")
    } else if checks && !allow.check {
        ("--check".to_owned(), "check")
    } else if place.is_some_and(|place| place.key_size.bits() < allow.min_key_bits) {
        (
            format!("a key of fewer than {} bits", allow.min_key_bits),
            "min_key_bits",
        )
    } else if place.is_some_and(|place| place.bound < allow.min_bound) {
        (format!("a bound below {}", allow.min_bound), "min_bound")
    } else if brief.reveal() == Reveal::All && allow.reveal != Reveal::All {
        ("--reveal all".to_owned(), "reveal")
    } else if !left_out.is_empty() && !allow.missing_agents {
        ("a run without every agent".to_owned(), "missing_agents")
    } else {
        return Ok(());
    };
    Err(format!(
        "its configuration does not allow {what} (allow.{key})"
    ))
}

fn check_neighbours(config: &Config, place: &Place, left_out: &[String]) -> Result<(), String> {
    let pinned: BTreeSet<_> = config
        .neighbours
        .iter()
        .map(|pin| &pin.name)
        .filter(|name| !left_out.contains(name))
        .collect();
    let planned: BTreeSet<_> = place
        .neighbours
        .iter()
        .map(|neighbour| &neighbour.name)
        .collect();
    if let Some(stranger) = planned.difference(&pinned).next() {
        Err(format!(
            "the graph links it to {stranger:?}, which is not a neighbour in its configuration"
        ))
    } else if let Some(missing) = pinned.difference(&planned).next() {
        Err(format!(
            "the graph lacks its edge to {missing:?}, which is a neighbour in its configuration"
        ))
    } else if planned.len() != place.neighbours.len() {
        Err("the plan lists a neighbour twice".into())
    } else {
        Ok(())
    }
}

/// The daemon works out its own place beside the leader, so that no plan can talk it out of the pads.
fn check_leader(
    config: &Config,
    brief: &Brief,
    place: &Place,
    left_out: &[String],
) -> Result<(), String> {
    let parent = place
        .parent()
        .map(|position| &place.neighbours[position].name);
    let beside_leader = config.neighbour(&config.leader).is_some();
    let pads_agree = match brief {
        Brief::Sealed(_, terms) => terms.leader_row.is_some() == beside_leader,
        Brief::Paper(..) | Brief::Direct(_) => true,
    };
    let in_place = parent.is_none() == (config.name == config.leader)
        && (parent == Some(&config.leader)) == beside_leader
        && pads_agree;
    if place.leader == config.leader && in_place && !left_out.contains(&config.leader) {
        Ok(())
    } else {
        Err(format!(
            "its configuration allows only {:?} as the leader",
            config.leader
        ))
    }
}
