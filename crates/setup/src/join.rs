//! An owner's step: an agent's configuration, from the graph and the owner's choices.

use std::fs;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;

use blindfix_daemon::{Allow, CallerConfig, Config};
use blindfix_formats::{Graph, Remarks, read_toml};
use blindfix_network::{Error, Source, normal_name};
use blindfix_protocol::{Protocol, Reveal};
use blindfix_wire::{Address, Identity};

use crate::deployment::{CONFIG_FILE, input_error, least_config};
use crate::files::{Existing, Files};
use crate::terms::Consent;

pub(crate) const RESULT_FILE: &str = "result.json";
/// Starts the comment that tells a later `join` whether the owner chose `listen`.
const CALLED_AT: &str = "# The graph has others call this agent at ";

/// An owner's choices when it joins a graph.
pub struct Enrolment {
    /// Where to listen, or `None` for the owner's earlier choice, or else for every interface on
    /// the port that the graph gives.
    pub listen: Option<Address>,
    /// What a launcher may ask for. The graph's bound becomes the smallest allowed.
    pub allow: Allow,
    /// What else it agrees to.
    pub consent: Consent,
    /// Whether the launcher is told the estimate, besides the local file.
    pub tell_launcher: bool,
}

/// Writes `agent.toml` into `folder`, for the agent of `graph` whose identity is there.
///
/// Of a configuration that it replaces, it keeps all that neither the graph nor a permission decides.
pub fn join(
    graph: &Graph,
    folder: &Path,
    enrolment: Enrolment,
    existing: Existing,
) -> Result<(Config, Remarks), Error> {
    let path = folder.join(CONFIG_FILE);
    let (source, mut files, mut remarks) =
        (Source::file(&path), Files::default(), Remarks::default());
    let is_replaced = existing == Existing::Replace && path.is_file();
    let old_text = is_replaced
        .then(|| fs::read(&path).ok())
        .flatten()
        .unwrap_or_default();
    let old_text = String::from_utf8_lossy(&old_text);
    let read = || match CallerConfig::is_at(&path) {
        true => Err(Error::new("it is for a hub graph")),
        false => read_toml::<Config>(&path, Config::VERSION),
    };
    let old = is_replaced.then(read);
    let old = old.and_then(|old| readable_or_set_aside(old, &path, &mut files, &mut remarks));

    let keys = old.as_ref().map_or(folder.to_owned(), |old| {
        folder.join(&old.identity).components().collect()
    });
    let own = Identity::read(&keys).map_err(input_error)?.fingerprint();
    let agent = graph.sites.iter().position(|site| site.fingerprint == own).ok_or_else(|| {
        Error::new(format!("no agent in the graph has the identity in {keys:?}; send the operator its fingerprint, {own}"))
    })?;
    let called_at = &graph.sites[agent].address;
    let mut config = least_config(graph, agent, usual_listen(called_at));
    config.result.file = Some(RESULT_FILE.into());
    if let Some(old) = &old {
        let is_chosen =
            earlier_address(&old_text).is_none_or(|earlier| usual_listen(&earlier) != old.listen);
        config = keeping(old.clone(), config, is_chosen, enrolment.tell_launcher);
    }
    let is_out_of_reach = config.listen.port() != called_at.port()
        || (config.listen.is_loopback() && !called_at.is_loopback());
    if is_out_of_reach && enrolment.listen.is_none() {
        remarks.warnings.push(source.warning(format!(
            "the daemon still listens at {}, but the graph has others call {called_at}; unless that is forwarded, give --listen",
            config.listen
        )));
    }
    config.listen = enrolment.listen.unwrap_or(config.listen);
    config.allow = Allow {
        min_bound: graph.bound,
        // A limit that an option can only set would otherwise be lifted unnoticed.
        min_period: config.allow.min_period,
        ..enrolment.allow
    };
    config.result.launcher = enrolment.tell_launcher;
    enrolment
        .consent
        .record(&mut config, graph, folder, &mut files)?;
    if let Some(old) = old {
        remarks.notes.push(format!("kept the owner's own settings in {CONFIG_FILE}; what it allows follows this command's options alone"));
        let lost = withdrawn(&old, &config).join(" ");
        if !lost.is_empty() {
            let cause = format!(
                "what these options allowed is withdrawn: {lost}; to keep it, join again with them"
            );
            remarks.warnings.push(source.warning(cause));
        }
        if old.graph.is_some() && config.graph.is_none() {
            remarks.warnings.push(
                source.warning("the graph was pinned, and no longer is; to pin it, give --pin"),
            );
        }
    }

    let (host, port) = called_at.as_str().rsplit_once(':').unwrap_or_default();
    files.secret(
        path,
        format!("{}\n{CALLED_AT}{host}, port {port}\n", config.to_toml()?),
    );
    files.write(existing).map(|()| (config, remarks))
}

/// The configuration that was read from `path`. If it could not be, the file gets another name.
pub(crate) fn readable_or_set_aside<T>(
    read: Result<T, Error>,
    path: &Path,
    files: &mut Files,
    remarks: &mut Remarks,
) -> Option<T> {
    let set_aside = |why: &Error| {
        let text = fs::read(path).unwrap_or_default();
        files.secret(
            path.with_added_extension("bak"),
            String::from_utf8_lossy(&text).into_owned(),
        );
        let cause = format!(
            "the file that was there is now {CONFIG_FILE}.bak, and none of its settings is kept, since it could not be read ({why})"
        );
        remarks.warnings.push(Source::file(path).warning(cause));
    };
    read.inspect_err(set_aside).ok()
}

/// `old`, with what the graph decides taken from `new`. A key that is not named here is kept.
fn keeping(mut old: Config, mut new: Config, keeps_listen: bool, tells_launcher: bool) -> Config {
    for pin in &mut new.neighbours {
        let earlier = old
            .neighbours
            .iter()
            .find(|earlier| normal_name(&earlier.name) == pin.name);
        pin.address = earlier.and_then(|earlier| earlier.address.clone());
    }
    if !tells_launcher {
        old.result.file = old.result.file.or(new.result.file);
    }
    Config {
        version: new.version,
        name: new.name,
        listen: if keeps_listen { old.listen } else { new.listen },
        leader: new.leader,
        launcher: new.launcher,
        readings: old
            .readings
            .or(new.readings.filter(|_| new.anchor.is_some())),
        anchor: new.anchor.map(|usual| old.anchor.unwrap_or(usual)),
        unit: new.unit.or(old.unit),
        graph: None,
        neighbours: new.neighbours,
        ..old
    }
}

/// The options whose permissions `old` has and `new` has not.
fn withdrawn(old: &Config, new: &Config) -> Vec<&'static str> {
    let options = |Config { allow, result, .. }: &Config| -> Vec<&'static str> {
        let protocols = allow
            .protocols
            .iter()
            .filter_map(|protocol| match protocol {
                Protocol::Direct => Some("--allow-direct"),
                Protocol::Paper => Some("--allow-paper"),
                Protocol::Sealed | Protocol::Hub => None,
            });
        let others = [
            allow.check.then_some("--allow-check"),
            (allow.reveal == Reveal::All).then_some("--allow-reveal-all"),
            allow.missing_agents.then_some("--allow-missing-agents"),
            result.launcher.then_some("--tell-launcher"),
        ];
        protocols.chain(others.into_iter().flatten()).collect()
    };
    let (mut lost, kept) = (options(old), options(new));
    lost.retain(|option| !kept.contains(option));
    lost
}

fn usual_listen(called_at: &Address) -> Address {
    match called_at.ip() {
        _ if called_at.is_loopback() => called_at.clone(),
        Some(ip) if ip.is_ipv6() => {
            SocketAddr::from((Ipv6Addr::UNSPECIFIED, called_at.port())).into()
        }
        _ => SocketAddr::from((Ipv4Addr::UNSPECIFIED, called_at.port())).into(),
    }
}

fn earlier_address(config: &str) -> Option<Address> {
    let line = config
        .lines()
        .find_map(|line| line.strip_prefix(CALLED_AT))?;
    line.replace(", port ", ":").parse().ok()
}
