//! An owner's step on a hub graph: its configuration, and its own copy of the graph.

use std::path::Path;

use blindfix_daemon::{CallerConfig, Config};
use blindfix_formats::{Fingerprint, HubGraph, Remarks, read_toml};
use blindfix_network::{Error, Source};

use super::{checked, own_entry, usual_config};
use crate::deployment::CONFIG_FILE;
use crate::files::{Existing, Files};
use crate::join::{RESULT_FILE, readable_or_set_aside};
use crate::terms::SOCKET_FILE;

/// An owner's choices when it joins a hub graph.
pub struct HubEnrolment {
    /// What the hub is told for every reading. Without it, the hub is told each one's own accuracy.
    pub sigma: Option<f64>,
    /// The names of the agents whose readings of this one always count.
    pub seen_by: Vec<String>,
    /// Serve the owner's programs on a socket in the agent's folder.
    pub socket: bool,
    /// Whether the hub's operator is told the estimate, besides the local file.
    pub tell_launcher: bool,
}

/// Writes `agent.toml` and a copy of `graph` into `folder`, for the agent whose identity is there.
///
/// Of a configuration that it replaces, it keeps the owner's paths, columns and address for the hub.
pub fn join_hub(
    graph: &HubGraph,
    folder: &Path,
    enrolment: &HubEnrolment,
    existing: Existing,
) -> Result<(CallerConfig, Remarks), Error> {
    let (graph, path) = (&checked(graph.clone())?, folder.join(CONFIG_FILE));
    let (source, mut files, mut remarks) =
        (Source::file(&path), Files::default(), Remarks::default());
    let old = (existing == Existing::Replace && path.is_file()).then(|| read_either(&path));
    let old = old.and_then(|old| readable_or_set_aside(old, &path, &mut files, &mut remarks));

    let mut config = old.clone().unwrap_or_else(|| usual_config(""));
    let own = own_entry(graph, folder.join(&config.identity).components().as_path())?;
    config.name.clone_from(&own.name);
    config.area = graph.has_areas();
    (config.sigma, config.send_accuracy) =
        (enrolment.sigma, enrolment.sigma.is_none() && !config.area);
    config.accuracy()?;
    let listed = |name: &String| match graph.find(name)?.fingerprint {
        listed if listed == own.fingerprint => Err(Error::new(format!(
            "{name:?} is this agent itself; list only others"
        ))),
        listed => Ok(listed),
    };
    let seen_by: Result<Vec<Fingerprint>, Error> = enrolment.seen_by.iter().map(listed).collect();
    config.seen_by = seen_by.map_err(|error| Error::new(format!("--seen-by: {error}")))?;
    if enrolment.socket {
        config.socket.get_or_insert(SOCKET_FILE.into());
    }
    config.result.launcher = enrolment.tell_launcher;
    if old.is_none() || !enrolment.tell_launcher || config.area {
        config.result.file.get_or_insert(RESULT_FILE.into());
    }

    let pinned = folder.join(&config.hub_graph);
    if let Some(old) = old {
        remarks.notes.push(format!("kept the owner's own settings in {CONFIG_FILE}; what the agent sends and allows follows this command's options alone"));
        let lost = [
            (old.seen_by
                .iter()
                .any(|listed| !config.seen_by.contains(listed)))
            .then_some("--seen-by"),
            (old.result.launcher && !config.result.launcher).then_some("--tell-launcher"),
        ];
        remarks
            .warnings
            .extend(lost.into_iter().flatten().map(|option| {
                source.warning(format!(
                    "some of what {option} allowed is withdrawn; to keep it, join again with it"
                ))
            }));
        if !HubGraph::read(&pinned).is_ok_and(|earlier| earlier.network == graph.network) {
            remarks.warnings.push(source.warning(ANOTHER_GRAPH));
        }
    }
    // The graph comes last, since a running daemon reloads both when that changes.
    files.secret(path, config.to_toml()?);
    files.public(pinned, graph.to_toml()?);
    files.write(existing).map(|()| (config, remarks))
}

pub(super) const ANOTHER_GRAPH: &str = "this identity has served another graph, and should serve one only; if that graph is still in use, make a new identity for this one";

/// The file as it is written, or what a hub graph can use of a mesh graph's.
fn read_either(path: &Path) -> Result<CallerConfig, Error> {
    if CallerConfig::is_at(path) {
        return read_toml(path, CallerConfig::VERSION);
    }
    let (mesh, usual): (Config, _) = (read_toml(path, Config::VERSION)?, usual_config(""));
    Ok(CallerConfig {
        identity: mesh.identity,
        readings: mesh.readings.or(usual.readings),
        anchor: mesh.anchor.or(usual.anchor),
        columns: mesh.columns,
        socket: mesh.socket,
        result: mesh.result,
        ..usual
    })
}
