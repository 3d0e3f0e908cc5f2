//! Host names, with a resolver of the test's own in a network namespace.

use crate::support::*;

/// The resolver waits 5 s for a name server that is silent, and only then looks further.
#[test]
#[ignore = "needs root and iproute2: make test-hosts"]
fn a_name_is_found_after_a_silent_name_server() {
    let scratch = Scratch::with_edges("from,to,value\na,b,1\n");
    scratch.write("nsswitch.conf", "hosts: dns files\n");
    scratch.write("resolv.conf", "nameserver 127.0.0.1\noptions attempts:1\n");
    scratch.write("hosts", "127.0.0.1 rover.example\n");
    scratch.write(
        "host.sh",
        r#"ip link set lo up
        for file in nsswitch.conf resolv.conf hosts; do mount --bind $file /etc/$file; done
        python3 -uc 'import socket, time
silent = socket.socket(type=socket.SOCK_DGRAM); silent.bind(("127.0.0.1", 53)); print(); time.sleep(300)' >ready &
        blindfix init edges.csv --out .
        sed -i s/127.0.0.1/rover.example/ graph.toml
        for agent in a b; do
            blindfix-agent --config agents/$agent/agent.toml &
            until blindfix-agent --config agents/$agent/agent.toml --check && [ -s ready ]; do sleep 0.1; done
        done
        blindfix status graph.toml >&2
        blindfix launch graph.toml --json"#,
    );
    let ended =
        scratch.shell("exec unshare --net --mount --pid --fork --kill-child bash -e host.sh");
    assert_estimates(&ended.json(), &[("a", -0.5)]);
}
