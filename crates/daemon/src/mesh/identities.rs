//! Names the agent whose identity has changed. TLS would refuse it too, but blame no one.

use blindfix_wire::pb;

use crate::owner::Owner;

/// Fails if the graph of `digest` has another fingerprint for an agent than this owner has pinned.
pub(crate) fn check_identities(owner: &Owner, digest: &pb::GraphDigest) -> Result<(), String> {
    let neighbours = owner.config.neighbours.iter();
    let neighbours = neighbours.map(|pin| (pin.name.as_str(), pin.fingerprint));
    let everyone = owner.pinned.iter().flat_map(|graph| {
        let names = graph.topology.names().iter().map(String::as_str);
        names.zip(graph.sites.iter().map(|site| site.fingerprint))
    });
    let Some(name) = digest.disputed(neighbours.chain(everyone)) else {
        return Ok(());
    };
    let own = &owner.config.name;
    let pin = if owner.pinned.is_some() { " --pin" } else { "" };
    Err(format!(
        "the graph has another identity for {name:?} than {own:?} has pinned; ask the owner of {name:?} which is right, and then either correct the graph or run `blindfix join{pin} --force` at {own:?}"
    ))
}
