//! The manual, followed on four hosts with their own addresses: network namespaces.

use std::fs;
use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::Value;

use crate::areas;
use crate::documents::blocks;
use crate::support::*;

const HOSTS: [&str; 4] = ["mill", "bridge", "tower", "operator"];

/// Namespaces joined by a switch that leads nowhere else. Each host has its own folder.
pub struct Hosts {
    prefix: String,
    scratch: Scratch,
}

impl Hosts {
    pub fn new() -> Self {
        static MADE: AtomicU32 = AtomicU32::new(0);
        let hosts = Self {
            prefix: format!(
                "blindfix-{}-{}",
                std::process::id(),
                MADE.fetch_add(1, Ordering::Relaxed)
            ),
            scratch: Scratch::new(),
        };
        let switch = hosts.namespace("switch");
        let mut script =
            format!("ip netns add {switch}; ip -n {switch} link add lan up type bridge\n");
        for (number, host) in (1..).zip(HOSTS) {
            let own = hosts.namespace(host);
            script += &format!(
                "mkdir {host}; ip netns add {own}
                 ip -n {switch} link add port{number} type veth peer name eth0 netns {own}
                 ip -n {switch} link set port{number} master lan up
                 ip -n {own} address add 192.0.2.{number}/24 dev eth0
                 ip -n {own} address add 2001:db8::{number}/64 dev eth0 nodad
                 ip -n {own} link set eth0 up; ip -n {own} link set lo up\n"
            );
        }
        hosts.scratch.write("hosts", "192.0.2.3 tower.example\n");
        hosts.scratch.shell(&script).succeeds();
        hosts
    }

    pub fn namespace(&self, host: &str) -> String {
        format!("{}-{host}", self.prefix)
    }

    /// `ip netns exec` gives the script mounts of its own, so the real /etc/hosts is untouched.
    pub fn start(&self, host: &str, script: &str) -> Process {
        let script = format!("mount --bind hosts /etc/hosts; cd {host}\n{script}");
        Process::start(self.scratch.command("ip").args([
            "netns",
            "exec",
            &self.namespace(host),
            "bash",
            "-ec",
            &script,
        ]))
    }

    /// Passes on what the document says to send: cards and the graph, and nothing else.
    fn exchange_public_files(&self) {
        for owner in &HOSTS[..3] {
            let card = format!("{owner}.card");
            for (from, to, file) in [
                (*owner, "operator", card.as_str()),
                ("operator", owner, "graph.toml"),
            ] {
                let _absent_until_its_step = fs::copy(
                    self.scratch.path(from).join(file),
                    self.scratch.path(to).join(file),
                );
            }
        }
    }

    /// Runs each of a document's blocks on the hosts that its first line names. Returns the daemons,
    /// which are up once they have logged `ready`, and how many commands of blindfix were given.
    fn follow(&self, document: &str, ready: &str) -> (Vec<Process>, usize) {
        let (mut daemons, mut commands) = (Vec::new(), 0);
        for block in blocks(document, "sh") {
            let Some((place, script)) = block
                .strip_prefix("# On ")
                .and_then(|rest| rest.split_once('\n'))
            else {
                continue;
            };
            let on: Vec<&str> = match place.starts_with("each ") {
                true => HOSTS[..3].into(),
                false => HOSTS
                    .into_iter()
                    .filter(|host| place.contains(host))
                    .collect(),
            };
            assert!(!on.is_empty(), "{place}");
            for host in on {
                commands += script
                    .lines()
                    .filter(|line| line.starts_with("blindfix"))
                    .count();
                if script.starts_with("blindfix-agent") {
                    daemons
                        .push_mut(self.start(host, &format!("NAME={host}; exec {script}")))
                        .wait_for_log(ready);
                } else {
                    self.start(host, &format!("NAME={host}\n{script}"))
                        .finish()
                        .succeeds();
                }
            }
            self.exchange_public_files();
        }
        (daemons, commands)
    }

    fn result(&self, host: &str) -> Value {
        serde_json::from_str(&self.scratch.read(&format!("{host}/{host}/result.json"))).unwrap()
    }

    pub fn set_cable(&self, port: &str, state: &str) {
        self.scratch
            .shell(&format!(
                "ip -n {} link set {port} {state}",
                self.namespace("switch")
            ))
            .succeeds();
    }
}

impl Drop for Hosts {
    fn drop(&mut self) {
        for host in HOSTS.iter().chain(&["switch"]) {
            self.scratch
                .shell(&format!("ip netns delete {}", self.namespace(host)));
        }
    }
}

#[test]
#[ignore = "needs root and iproute2: make test-hosts"]
fn a_network_split_between_hosts_gives_each_owner_its_estimate() {
    let hosts = Hosts::new();
    let _daemons = hosts.follow("docs/deploy.md", "listening");

    // The loop misses by -0.003, which the edges share in proportion to their variances.
    let share = 0.003 * 4.0 / 17.0;
    for (host, height) in [
        ("mill", 212.45),
        ("bridge", 213.654 + share),
        ("tower", 213.14 - share),
    ] {
        let record = hosts.result(host);
        assert!(
            (record["estimate"][0].as_f64().unwrap() - height).abs() <= 1e-6,
            "{record}"
        );
    }

    hosts.set_cable("port3", "down");
    let mut launcher = hosts.start(
        "operator",
        "exec blindfix launch graph.toml --wait 200 --patience 4 --json",
    );
    launcher.wait_for_log("agent \"tower\" at tower.example:7400 does not answer");
    hosts.set_cable("port3", "up");
    assert_estimates(&launcher.finish().json(), &[("bridge", 213.654 + share)]);
}

/// Three firms follow the manual, each with a third of the rows. Returns their results.
pub fn adjust_as_firms(edges: &str, anchors: &str) -> [Value; 3] {
    let (hosts, (header, rows)) = (Hosts::new(), edges.split_once('\n').unwrap());
    let count = rows.lines().count();
    let owned = |(index, row)| format!("{},{row}\n", HOSTS[3 * index / count]);
    let edges =
        format!("firm,{header}\n") + &String::from_iter(rows.lines().enumerate().map(owned));
    let shared = areas::split(&hosts.scratch, &edges, anchors);
    hosts.scratch.write("operator/shared.csv", shared);
    let (_daemons, commands) = hosts.follow("docs/areas.md", "calling the hub");
    assert_eq!(commands, 14);
    [0, 1, 2].map(|firm| HOSTS[firm]).map(|host| {
        assert!(
            hosts
                .scratch
                .read(&format!("{host}/report.html"))
                .contains("<h2>Map</h2>")
        );
        hosts.result(host)
    })
}

#[test]
#[ignore = "needs root and iproute2: make test-hosts"]
fn three_firms_get_the_central_adjustment() {
    let scratch = areas::firms();
    let edges = scratch.shell("cut -d, -f2- edges.csv").succeeds().stdout;
    let central = scratch
        .blindfix("adjust edges.csv --anchors anchors.csv --json")
        .json();
    for own in adjust_as_firms(&edges, &scratch.read("anchors.csv")) {
        assert!(areas::assert_central(&own, &central) > 3);
    }
}
