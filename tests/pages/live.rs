//! `track --serve`.

use std::io::{Read, Write};
use std::net::TcpStream;

use rustix::process::Signal;
use serde_json::Value;

use super::browser::Browser;
use super::{HOSTILE, hostile_rows, quoted};
use crate::hub::folders::{graph_of_three, join, start};
use crate::support::*;

/// Starts `track` with a live view on a free port, and gives that view's address.
fn served(scratch: &Scratch, arguments: &str) -> (Process, String) {
    let mut track = scratch.start(&format!("track {arguments} --json --serve 127.0.0.1:0"));
    track.wait_for_log("the live view is at");
    let log = track.stderr();
    let address = log
        .split_once("http://")
        .unwrap()
        .1
        .split_once('/')
        .unwrap()
        .0;
    (track, address.to_owned())
}

/// The status and the body.
fn ask(address: &str, head: &str) -> (u16, String) {
    let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    stream.set_read_timeout(Some(LIMIT)).unwrap();
    stream
        .write_all(format!("{head}\r\n\r\n").as_bytes())
        .unwrap();
    stream.read_to_string(&mut answer).unwrap();
    (
        answer[9..12].parse().unwrap(),
        answer.split_once("\r\n\r\n").unwrap().1.to_owned(),
    )
}

fn get(address: &str, path: &str) -> String {
    let (status, body) = ask(address, &format!("GET {path} HTTP/1.1\r\nHost: {address}"));
    assert_eq!(status, 200, "{body}");
    body
}

fn wait_for_metrics(address: &str, lines: &[&str]) -> String {
    let mut metrics = String::new();
    wait_until(&lines.join(", "), || {
        metrics = get(address, "/metrics");
        lines
            .iter()
            .all(|line| metrics.lines().any(|own| own == *line))
    });
    metrics
}

/// A square of hostile names that drifts off from (7654.25, 0), with one reading 3 too long.
fn hostile_log() -> Scratch {
    let (scratch, mut rows) = (Scratch::new(), hostile_rows());
    rows[0] = rows[0].replace(",0,10,", ",0,13,");
    let epochs = || 0..3000;
    let log: String = epochs()
        .flat_map(|epoch| rows.iter().map(move |row| format!("{epoch},{row}")))
        .collect();
    scratch.write("log.csv", format!("epoch,from,to,dx,dy,sigma\n{log}"));
    let anchor = |epoch: i32| format!("{epoch},{},7654.25,{epoch}\n", quoted(HOSTILE[0]));
    scratch.write(
        "anchors.csv",
        format!(
            "epoch,agent,x,y\n{}",
            String::from_iter(epochs().map(anchor))
        ),
    );
    scratch
}

const REPLAY: &str = "log.csv --anchors anchors.csv --every 0.1 --unit m";

#[test]
fn a_replay_shows_everyone_and_its_metrics_hold_no_estimate() {
    for protocol in ["", "--protocol hub"] {
        let scratch = hostile_log();
        let (_track, address) = served(&scratch, &format!("{REPLAY} {protocol}"));
        let escaped = r#"blindfix_agent_present{agent="a\"} 1 \\ '&amp;"} 1"#;
        let expected = [
            "blindfix_agents{state=\"present\"} 4",
            "blindfix_edges 6",
            "blindfix_epochs_failed_total 0",
            escaped,
        ];
        let metrics = wait_for_metrics(&address, &expected);
        let factor = metrics
            .lines()
            .find_map(|line| line.strip_prefix("blindfix_variance_factor "));
        // Half of a blunder of 300 sigmas shows, on 6 degrees of freedom.
        assert!((factor.unwrap().parse::<f64>().unwrap() - 7500.0).abs() < 1e-3);
        assert!(!metrics.contains("7654.") && !metrics.contains("7664."));

        let live: Value = serde_json::from_str(&get(&address, "/epoch")).unwrap();
        let agents = live["last"]["agents"].as_array().unwrap();
        assert!(
            agents
                .iter()
                .all(|agent| agent["position"]["x"].as_f64() > Some(7654.0))
        );
        assert_eq!(live["last"]["suspects"][0]["to"], HOSTILE[1]);
        let next: Value =
            serde_json::from_str(&get(&address, &format!("/epoch?seen={}", live["epochs"])))
                .unwrap();
        assert!(next["epochs"].as_u64() > live["epochs"].as_u64());
    }
}

#[test]
fn a_hub_shows_who_is_absent_or_unconfirmed_and_only_exported_estimates() {
    let scratch = graph_of_three("--period 0.2");
    join(&scratch, "a", "--sigma 0.1 --tell-launcher").succeeds();
    join(&scratch, "b", "--sigma 0.1").succeeds();
    scratch.write("a/anchor.csv", "agent,value\na,10\n");
    scratch.write("b/anchor.csv", "agent,value\nb,4321.5\n");
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let rows: String = (5 * now..5 * (now + LIMIT.as_secs()))
        .map(|epoch| format!("{},b,a,1\n", 200 * epoch))
        .collect();
    scratch.write("b/readings.csv", format!("time (ms),from,to,value\n{rows}"));
    let _daemons = ["a", "b"].map(|name| start(&scratch, name));
    let (_hub, address) = served(&scratch, "graph.toml");
    let expected = [
        "blindfix_agents{state=\"present\"} 2",
        "blindfix_agents{state=\"absent\"} 1",
        "blindfix_uncounted 1",
    ];
    wait_for_metrics(&address, &expected);
    wait_until("a has exported", || {
        let text = get(&address, "/epoch");
        assert!(!text.contains("4321.5"));
        serde_json::from_str::<Value>(&text).unwrap()["last"]["agents"][0]["position"]["x"] == 10.0
    });
}

#[test]
fn other_addresses_hosts_and_methods_are_refused() {
    let scratch = hostile_log();
    for (address, cause) in [
        ("0.0.0.0:0", "--serve-remote"),
        ("[::]:0", "no login"),
        ("8080", "a host and a port"),
    ] {
        scratch
            .blindfix(&format!("track {REPLAY} --serve {address}"))
            .fails(2, &[cause]);
    }
    let (_track, address) = served(&scratch, REPLAY);
    scratch
        .blindfix(&format!("track {REPLAY} --serve {address}"))
        .fails(2, &["in use"]);
    for (head, expected) in [
        ("GET /metrics HTTP/1.1\r\nHost: localhost:9", 200),
        ("GET /epoch HTTP/1.1\r\nHost: rebound.example", 403),
        ("GET / HTTP/1.1\r\nHost: 127.0.0.1.rebound.example", 403),
        ("GET / HTTP/1.1\r\nHost: rebound.example@127.0.0.1", 403),
        (
            "GET / HTTP/1.1\r\nHost: localhost\r\nHost: rebound.example",
            403,
        ),
        (
            "GET http://rebound.example/ HTTP/1.1\r\nHost: localhost",
            403,
        ),
        ("GET /metrics HTTP/1.0", 403),
        ("POST / HTTP/1.1\r\nHost: localhost", 405),
        ("GET /log.csv HTTP/1.1\r\nHost: localhost", 404),
    ] {
        assert_eq!(ask(&address, head).0, expected, "{head}");
    }
}

#[test]
fn viewers_who_take_nothing_hold_up_neither_an_epoch_nor_another_viewer() {
    let scratch = hostile_log();
    let (track, address) = served(&scratch, REPLAY);
    let stall = |viewer: usize| {
        let mut stream = TcpStream::connect(&address).unwrap();
        let ending = ["\r\n\r\n", ""][viewer % 2];
        write!(stream, "GET /epoch HTTP/1.1\r\nHost: {address}{ending}").unwrap();
        stream
    };
    let _stalled: Vec<TcpStream> = (0..100).map(stall).collect();
    let earlier = track.stdout().lines().count();
    wait_until("more epochs have ended", || {
        track.stdout().lines().count() > earlier + 10
    });
    wait_for_metrics(
        &address,
        &["blindfix_epochs_missed_total 0", "blindfix_edges 6"],
    );
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_the_swarm_moves_and_names_stay_text() {
    let scratch = hostile_log();
    let (track, address) = served(&scratch, &format!("{REPLAY} --title <b>Yard"));
    wait_for_metrics(&address, &["blindfix_edges 6"]);
    let mut page = Browser::open(&format!("http://{address}/"));
    page.wait_for("document.querySelector('canvas').dataset.named == 4");
    assert_eq!(page.texts("#agents td:first-child"), HOSTILE);
    assert_eq!(
        page.texts("#suspects tbody tr:first-child td")[..2],
        HOSTILE[..2]
    );
    assert_eq!(
        page.texts("h1, #present span, #factor span"),
        ["<b>Yard", "4 of 4", "7500"]
    );
    assert!(page.texts("#status")[0].contains("The check failed"));
    page.value_of("drawn = () => document.querySelector('canvas').toDataURL(); first = drawn()");
    page.wait_for("drawn() != first");

    track.signal(Signal::INT);
    page.wait_for("/has ended|is lost/.test(document.querySelector('#status').textContent)");
    assert_eq!(
        page.value_of("[window.hacked, document.images.length]"),
        serde_json::json!([null, 0])
    );
    assert!(
        page.requests
            .iter()
            .all(|request| request.starts_with(&format!("http://{address}/")))
    );
}
