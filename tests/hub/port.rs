//! What the hub's port takes from strangers and from agents that misbehave.

use std::net::SocketAddr;
use std::time::Duration;

use blindfix_protocol::hub::{CallerOutput, MAX_NEIGHBOURS, SECOND, ToHub};
use blindfix_wire::hub::pb::{self, from_hub, hub_client::HubClient, reply::Outcome, to_hub::Body};
use blindfix_wire::hub::{HubConnection, HubError, TO_HUB_LIMIT, now, terms};
use blindfix_wire::{Dialler, Identity};
use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};
use tokio::io::AsyncReadExt;
use tokio::net::{TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Streaming;

use super::stand_in::Operator;
use super::wait_for_line;
use crate::support::*;

#[track_caller]
fn assert_refused(error: Option<HubError>, why: &str) {
    assert!(
        matches!(&error, Some(HubError::Refused(text)) if text.contains(why)),
        "{error:?}"
    );
}

/// A stream of b's that has said hello, and takes any frame.
async fn raw_stream(operator: &Operator) -> (impl Fn(Body) + use<>, Streaming<pb::FromHub>) {
    let Some(CallerOutput::Send(hello)) = operator.call("b", &operator.b).await.caller.output()
    else {
        panic!("an agent begins with its key");
    };
    let (frames, unsent) = mpsc::unbounded_channel();
    assert!(frames.send(pb::ToHub::new(hello, 1)).is_ok());
    let mut client = HubClient::new(operator.dialler(&operator.b).dial().await.unwrap());
    let replies = client
        .call(UnboundedReceiverStream::new(unsent))
        .await
        .unwrap();
    (
        move |body| drop(frames.send(pb::ToHub { body: Some(body) })),
        replies.into_inner(),
    )
}

async fn last_words(mut replies: Streaming<pb::FromHub>) -> String {
    loop {
        if let Err(status) = replies.message().await.transpose().expect("a reason") {
            return status.message().to_owned();
        }
    }
}

#[test]
fn only_the_graphs_identities_get_in_and_each_only_in_its_own_role() {
    let mut operator = Operator::new(Some("0.1"));
    operator
        .blindfix("status graph.toml")
        .fails(1, &["did not answer", "blindfix track"]);
    let mut hub = operator.serve("track");
    operator
        .blindfix("track graph.toml")
        .fails(1, &["cannot listen", "running already"]);
    block_on(async {
        let open = async |identity: &Identity| {
            HubConnection::open(&operator.dialler(identity), 1)
                .await
                .err()
        };
        assert_refused(
            open(&Identity::generate().unwrap()).await,
            "does not know this identity",
        );
        assert_refused(open(&operator.hub).await, "no agent's");
        let status = HubConnection::status(&operator.dialler(&operator.a)).await;
        assert_refused(status.err(), "only the hub's own identity");

        let mut older = operator.call("a", &operator.a).await;
        older.gets_its_estimate().await;
        let mut newer = operator.call("a", &operator.a).await;
        assert_refused(Some(older.end().await), "a newer connection");
        newer.gets_its_estimate().await;

        operator.graph.tolerance = 1e-3;
        assert_refused(
            Some(operator.call("b", &operator.b).await.end().await),
            "other terms",
        );
        let status = operator.blindfix("status graph.toml");
        assert!(
            status.stdout.contains("a      connected")
                && status
                    .stdout
                    .contains("b      down: its pinned graph has other terms"),
            "{status:?}"
        );
        status.fails(1, &["1 of 2 agents"]);

        operator.write("graph.toml", operator.graph.to_toml().unwrap());
        hub.signal(Signal::HUP);
        hub.wait_for_log("takes a restart");
        newer.gets_its_estimate().await;
        operator.graph.tolerance = 1e-6;
        operator.graph.agents.remove(0);
        operator.write("graph.toml", operator.graph.to_toml().unwrap());
        hub.signal(Signal::HUP);
        assert_refused(Some(newer.end().await), "changed or gone");
        hub.wait_for_log("reloaded");
        assert_refused(
            HubConnection::open(&operator.dialler(&operator.a), 1)
                .await
                .err(),
            "does not know",
        );
    });
}

#[test]
fn silent_strangers_hold_a_bounded_number_of_sockets_and_keep_nobody_out() {
    let limit = getrlimit(Resource::Nofile);
    setrlimit(
        Resource::Nofile,
        Rlimit {
            current: limit.maximum,
            ..limit
        },
    )
    .unwrap();
    let operator = Operator::new(Some("0.1"));
    let hub = operator.serve("track");
    let address: SocketAddr = operator.graph.address.as_str().parse().unwrap();
    block_on(async {
        operator
            .call("a", &operator.a)
            .await
            .gets_its_estimate()
            .await;
        let (usual, mut strangers) = (hub.count("fd"), Vec::<TcpStream>::new());
        // The agents call from the first of these addresses too.
        for (addresses, most) in [(1, 64), (20, 512)] {
            for host in (1..=addresses).cycle().take(700) {
                let socket = TcpSocket::new_v4().unwrap();
                socket.bind(([127, 0, 0, host], 0).into()).unwrap();
                strangers.push(socket.connect(address).await.unwrap());
            }
            operator
                .call("a", &operator.a)
                .await
                .gets_its_estimate()
                .await;
            assert!(hub.count("fd") <= usual + most + 8, "{}", hub.count("fd"));
        }
        let newest = strangers.last_mut().unwrap();
        assert_eq!(
            newest.read(&mut [0]).await.unwrap_or(0),
            0,
            "it is closed in the end"
        );

        let mut connections = Vec::new();
        for _ in 0..40 {
            connections.push(operator.dialler(&operator.b).dial().await.unwrap());
        }
        wait_until("b has its share only", || hub.count("fd") <= usual + 8);
    });
}

#[test]
fn bad_messages_cost_their_own_agent_only() {
    let operator = Operator::new(Some("0.1"));
    let hub = operator.serve("track");
    let period = terms(&operator.graph).period.unwrap();
    let misbehave = async {
        let (send, mut replies) = raw_stream(&operator).await;
        for _ in 0..2 {
            let (clock, readings) = (
                now().wall,
                vec![pb::Reading {
                    neighbour: "a".into(),
                    ..Default::default()
                }],
            );
            let number = period.last_due(clock) + 8;
            send(Body::Submission(pb::Submission {
                number,
                clock,
                readings,
                ..Default::default()
            }));
            let reply = replies.message().await.unwrap().unwrap().body;
            let Some(from_hub::Body::Reply(pb::Reply {
                outcome: Some(Outcome::WhyNot(why)),
                ..
            })) = reply
            else {
                panic!("not a reply without an estimate");
            };
            assert_eq!(why, "its message has words for another number of axes");
        }
        send(Body::Want(pb::Want {
            agents: vec!["a".repeat(TO_HUB_LIMIT)],
        }));
        assert!(last_words(replies).await.contains("too large"));

        let (send, replies) = raw_stream(&operator).await;
        let readings = vec![pb::Reading::default(); 1_000_000];
        send(Body::Submission(pb::Submission {
            readings,
            ..Default::default()
        }));
        assert!(last_words(replies).await.contains("too many entries"));

        // It asks for megabytes of keys, and does not read them.
        let (send, replies) = raw_stream(&operator).await;
        (0..6).for_each(|_| {
            send(Body::Want(pb::Want {
                agents: vec!["a".into(); MAX_NEIGHBOURS],
            }))
        });
        while !hub
            .stderr()
            .contains("\"b\" was turned away: it does not take")
        {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        drop(replies);
    };
    block_on(async {
        let mut honest = operator.call("a", &operator.a).await;
        honest.gets_its_estimate().await;
        tokio::select! {
            () = misbehave => {}
            error = honest.end() => panic!("{error}"),
        }
        honest.gets_its_estimate().await;
    });
    assert!(hub.resident_kib() < 150_000, "{} KiB", hub.resident_kib());
}

#[test]
fn each_end_notices_that_the_other_is_frozen() {
    let operator = Operator::new(Some("0.1"));
    let hub = operator.serve("track --patience 3");
    block_on(async {
        let mut agent = operator.call("a", &operator.a).await;
        agent.gets_its_estimate().await;
        // This blocks the agent's runtime, which then answers no ping.
        wait_for_line(&hub, "a is given up", |line| {
            line["reasons"]["a"] == "it is not connected to the hub"
        });
        assert!(matches!(agent.end().await, HubError::Unreachable(_)));

        let impatient = Dialler {
            beat: Duration::from_millis(500),
            ..operator.dialler(&operator.b)
        };
        let mut connection = HubConnection::open(&impatient, 1).await.unwrap();
        hub.signal(Signal::STOP);
        connection.send(ToHub::Decline(1)).unwrap();
        assert!(matches!(
            connection.receive().await,
            Err(HubError::Unreachable(_))
        ));
    });
    // The epochs that it slept through get their lines.
    hub.signal(Signal::CONT);
    wait_for_line(&hub, "it goes on", |line| {
        line["failure"]
            .as_str()
            .is_some_and(|why| why.contains("passed over"))
    });
    hub.signal(Signal::INT);
    let lines = super::lines(&hub);
    for pair in lines.windows(2) {
        let periods =
            (pair[1]["epoch"].as_f64().unwrap() - pair[0]["epoch"].as_f64().unwrap()) / 0.1;
        assert_eq!(periods.round(), 1.0 + pair[1]["missed"].as_f64().unwrap());
    }
    hub.finish().succeeds();
}

#[test]
fn a_clock_that_is_off_is_named_with_the_difference() {
    let operator = Operator::new(Some("0.1"));
    let hub = operator.serve("track");
    block_on(async {
        let mut agent = operator.call("a", &operator.a).await;
        agent.clock_ahead = 100 * SECOND;
        let is_named = |line: &serde_json::Value| {
            let ahead = line["clocks_ahead"]["a"].as_f64();
            ahead.is_some_and(|ahead| (90.0..=100.0).contains(&ahead))
        };
        while !super::lines(&hub).iter().any(is_named) {
            assert!(agent.next().await.unwrap().estimate.is_err());
        }
        assert!(hub.stderr().contains("the clock of agent \"a\" is "));
        let status = operator.blindfix("status graph.toml").stdout;
        assert!(status.contains("its clock is off by +"), "{status}");
    });
}

#[test]
fn a_run_needs_every_agent_unless_the_missing_are_skipped() {
    let operator = Operator::new(None);
    let launch = |options: &str, b_calls: bool| {
        let hub = operator.serve(&format!("launch --patience 3 {options}"));
        block_on(async {
            let (mut a, mut b) = (operator.call("a", &operator.a).await, None);
            if b_calls {
                // It says hello, and answers no request.
                b = Some(raw_stream(&operator).await);
            }
            a.end().await;
            drop(b);
        });
        hub.finish()
    };
    launch("", false).fails(1, &["agent \"b\" has not called the hub within 3 s"]);
    launch("", true).fails(1, &["agent \"b\" did not answer in time"]);
    let result = launch("--skip-missing --report run.html", false).json();
    assert_estimates(&result, &[("a", 7.0)]);
    assert_eq!(result["reasons"]["b"], "it is not connected to the hub");
    assert!(operator.read("run.html").contains("The hub protocol"));
}
