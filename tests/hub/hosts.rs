//! A swarm whose machines accept no incoming connection.

use rustix::process::Signal;

use super::swarm::{Sensors, Swarm, now};
use super::tracking::{add_a_sixth, drive, lose_an_agent, restart_the_hub};
use crate::hosts::Hosts;
use crate::support::*;

/// On the robots' hosts, TCP has a route to the hub's port and nowhere else, so no call is answered.
fn closed_hosts() -> Option<Hosts> {
    let hosts = Hosts::new();
    let rules = "ip rule add priority 1 to 192.0.2.4 ipproto tcp dport 7400 lookup main
        ip rule add priority 2 to 192.0.2.0/24 ipproto tcp prohibit";
    for host in ["mill", "bridge", "tower"] {
        hosts.start(host, rules).finish().succeeds();
    }
    Some(hosts)
}

#[test]
#[ignore = "needs root and iproute2: make test-hosts"]
fn daemons_need_no_open_port() {
    drive(
        &Swarm::start(0.1, "--lag 1", Sensors::FreeRunning, closed_hosts()),
        50,
    );
    let mut swarm = Swarm::start(0.5, "", Sensors::OnTheInstant, closed_hosts());
    assert_eq!(
        swarm.run_on("mill", "ss -Htuln").finish().succeeds().stdout,
        ""
    );
    let mut open = swarm.run_on("mill", &format!("{BLINDFIX} track graph.toml -v"));
    open.wait_for_log("listening");
    let knock = |at: &str| {
        let script = format!("timeout 2 bash -c ': </dev/tcp/{at}/7400'");
        swarm
            .hosts
            .as_ref()
            .unwrap()
            .start("operator", &script)
            .finish()
            .code
            == Some(0)
    };
    assert!(knock("192.0.2.4") && !knock("192.0.2.1"));
    drop(open);

    lose_an_agent(&mut swarm, Signal::KILL);
    lose_an_agent(&mut swarm, Signal::STOP);
    restart_the_hub(&mut swarm);
    add_a_sixth(&mut swarm);

    // Both ends give the connections up, and the daemons call again by themselves.
    let (hosts, cut) = (swarm.hosts.as_ref().unwrap(), now());
    hosts.set_cable("port3", "down");
    super::wait_for_line(swarm.hub(), "r2 is given up", |line| {
        line["reasons"]["r2"] == "it is not connected to the hub"
    });
    hosts.set_cable("port3", "up");
    swarm.wait_for_estimates(0..6, 2);
    assert_eq!([0, 1, 3, 4].map(|robot| swarm.lost(robot, cut)), [0; 4]);
    swarm.assert_all_true();
}
