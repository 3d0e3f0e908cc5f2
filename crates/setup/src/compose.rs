//! `compose.yaml`: one container for each agent, each of which sees only its own folder.

use crate::LAUNCHER_FOLDER;

/// Every container has an address of its own, so all can use one port.
pub(crate) const PORT: u16 = 7400;
/// The graph with the containers' addresses, in the launcher's folder.
pub(crate) const GRAPH_FILE: &str = "compose-graph.toml";

/// The launcher's host name on a hub graph. Unlike its service's name, it also holds under `compose run`.
const HUB_HOST: &str = "hub";

pub(crate) fn hub_address() -> String {
    format!("{HUB_HOST}:{PORT}")
}

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// Whether the agents call the launcher, and not the reverse.
    pub has_hub: bool,
    pub has_sockets: bool,
}

/// The file's text. Only labels go into it, never an agent's own name. A daemon can make its
/// owner's socket only in a folder that it may write to.
pub(crate) fn compose_file(
    services: &[String],
    folders: &[String],
    (user, group): (u32, u32),
    Layout {
        has_hub,
        has_sockets,
    }: Layout,
) -> String {
    let (address, hostname) = match has_hub {
        true => (
            format!("--hub, \"{}\"", hub_address()),
            format!("    hostname: {HUB_HOST}\n"),
        ),
        false => (format!("--listen, \"0.0.0.0:{PORT}\""), String::new()),
    };
    let mut text = format!(
        r#"# docker compose run --rm launcher     starts the agents and prints the result
# docker compose down                  stops them

x-blindfix: &blindfix
  image: "${{BLINDFIX_IMAGE:-blindfix:local}}"
  # Under rootless Docker, set BLINDFIX_USER=0:0, which there means you.
  user: "${{BLINDFIX_USER:-{user}:{group}}}"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-agent: &agent
  <<: *blindfix
  entrypoint: [blindfix-agent, --config, /agent/agent.toml, {address}]
  restart: on-failure
  healthcheck:
    test: [CMD, blindfix-agent, --config, /agent/agent.toml, {address}, --check]

networks:
  default:
    internal: true

services:
"#
    );
    let access = if has_sockets { "rw" } else { "ro" };
    for (service, folder) in services.iter().zip(folders) {
        text += &format!(
            "  {service}:\n    <<: *agent\n    volumes: [\"./agents/{folder}:/agent:{access}\"]\n"
        );
    }
    text += &format!(
        r#"  launcher:
    <<: *blindfix
{hostname}    entrypoint: [blindfix, launch, /launcher/{GRAPH_FILE}, --identity, /launcher]
    # --report and --output write here.
    working_dir: /launcher
    volumes: ["./{LAUNCHER_FOLDER}:/launcher"]
    depends_on:
"#
    );
    text.extend(
        services
            .iter()
            .map(|service| format!("      - {service}\n")),
    );
    text
}
