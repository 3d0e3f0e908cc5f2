//! Checks a launcher's assignment against the daemon's own configuration.

use std::collections::BTreeSet;
use std::time::Duration;

use blindfix_protocol::{Brief, Reveal, Terms};
use blindfix_wire::{Address, Fingerprint, pb};

use crate::config::{Allow, Config};

const BEAT_MILLIS: std::ops::RangeInclusive<u32> = 50..=360_000;

/// An assignment that the configuration allows.
pub(crate) struct Admitted {
    pub brief: Brief,
    /// For each neighbour in the brief: whom to expect where, if this agent is the caller.
    pub calls: Vec<Option<(Address, Fingerprint)>>,
    pub left_out: Vec<String>,
    pub std_dev: f64,
    pub beat: Duration,
}

/// The refusal's text goes to the launcher, after the agent's name.
pub(crate) fn admit(config: &Config, assignment: pb::Assignment) -> Result<Admitted, String> {
    let pb::Assignment {
        brief,
        leader,
        addresses,
        left_out,
        std_dev,
        beat_millis,
    } = assignment;
    let brief = Brief::try_from(brief.unwrap_or_default())
        .map_err(|what| format!("the plan has {what}"))?;
    if brief.name != config.name {
        return Err(format!(
            "this daemon is agent {:?}; check the addresses in the graph",
            config.name
        ));
    }
    if !BEAT_MILLIS.contains(&beat_millis) {
        return Err("the launcher's patience is out of range".into());
    }
    check_limits(&config.allow, &brief, &left_out)?;
    check_neighbours(config, &brief, &left_out)?;
    check_leader(config, &brief, &leader, &left_out)?;

    let mut calls = Vec::new();
    for pin in brief
        .neighbours
        .iter()
        .filter_map(|neighbour| config.neighbour(&neighbour.name))
    {
        let advertised = addresses
            .get(&pin.name)
            .map(|address| address.parse::<Address>())
            .transpose()?;
        calls.push(
            advertised.map(|address| (pin.address.clone().unwrap_or(address), pin.fingerprint)),
        );
    }
    Ok(Admitted {
        brief,
        calls,
        left_out,
        std_dev,
        beat: Duration::from_millis(beat_millis.into()),
    })
}

fn check_limits(allow: &Allow, brief: &Brief, left_out: &[String]) -> Result<(), String> {
    let (what, key) = if !allow.protocols.contains(&brief.protocol()) {
        (format!("the {} protocol", brief.protocol()), "protocols")
    } else if brief.key_size.bits() < allow.min_key_bits {
        (
            format!("a key of fewer than {} bits", allow.min_key_bits),
            "min_key_bits",
        )
    } else if brief.bound < allow.min_bound {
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

fn check_neighbours(config: &Config, brief: &Brief, left_out: &[String]) -> Result<(), String> {
    let pinned: BTreeSet<_> = config
        .neighbours
        .iter()
        .map(|pin| &pin.name)
        .filter(|name| !left_out.contains(name))
        .collect();
    let planned: BTreeSet<_> = brief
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
    } else if planned.len() != brief.neighbours.len() {
        Err("the plan lists a neighbour twice".into())
    } else {
        Ok(())
    }
}

/// The daemon works out its own place beside the leader, so that no plan can talk it out of the pads.
fn check_leader(
    config: &Config,
    brief: &Brief,
    leader: &str,
    left_out: &[String],
) -> Result<(), String> {
    let parent = brief
        .parent()
        .map(|position| &brief.neighbours[position].name);
    let beside_leader = config.neighbour(&config.leader).is_some();
    let pads_agree = match &brief.terms {
        Terms::Sealed(terms) => terms.leader_row.is_some() == beside_leader,
        Terms::Paper(_) => true,
    };
    let in_place = parent.is_none() == (config.name == config.leader)
        && (parent == Some(&config.leader)) == beside_leader
        && pads_agree;
    if leader == config.leader && in_place && !left_out.contains(&config.leader) {
        Ok(())
    } else {
        Err(format!(
            "its configuration allows only {:?} as the leader",
            config.leader
        ))
    }
}
