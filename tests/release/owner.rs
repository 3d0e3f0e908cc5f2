//! The messages of an owner's program mean today what they meant in the second release.

use std::fs;

use blindfix_wire::pb;
use blindfix_wire::pb::owner_client::OwnerClient;
use blindfix_wire::pb::update::Outcome;
use prost::Message;
use tonic::transport::Endpoint;

use super::{Daemons, SECOND, SURVEY};
use crate::support::block_on;

fn recorded<T: Message + Default>(kind: &str) -> Vec<T> {
    let messages = SECOND.recorded("owner", kind).into_iter();
    let decode = |(_, bytes): (_, Vec<u8>)| {
        let message = T::decode(&*bytes).unwrap();
        // A field that is no longer known would be dropped.
        assert_eq!(message.encoded_len(), bytes.len());
        message
    };
    messages.map(decode).collect()
}

#[test]
fn a_recorded_put_gets_the_recorded_updates() {
    let scratch = SECOND.copy_of("owners");
    for file in ["b/readings.csv", "b/anchor.csv"] {
        fs::remove_file(scratch.path(file)).unwrap();
    }
    let mut daemons = Daemons::of_today(&scratch, &SURVEY);
    let [put] = recorded::<pb::PutRequest>("PutRequest").try_into().unwrap();
    let expected: [pb::Update; 4] = recorded("Update").try_into().unwrap();
    let commands = [
        "launch --check --reveal all",
        "track --check --reveal all --every 30 --epochs 1",
        "launch --protocol direct",
        "launch --protocol direct --reveal all --skip-missing --patience 2",
    ];
    block_on(async {
        let socket = format!("unix://{}", scratch.path("b/owner.sock").display());
        let channel = Endpoint::try_from(socket).unwrap().connect().await.unwrap();
        let mut client = OwnerClient::new(channel);
        let updates = client.subscribe(pb::SubscribeRequest {}).await;
        let mut updates = updates.unwrap().into_inner();
        for (command, then) in commands.into_iter().zip(expected) {
            client.put(put.clone()).await.unwrap();
            if command.contains("--skip-missing") {
                daemons.processes.pop();
            }
            let ended = scratch.blindfix(&format!("{command} running.toml --json"));
            let printed = ended.json();
            if command.contains("--skip-missing") {
                SECOND.assert_keeps("launch-without", &printed);
            }
            let now = updates.message().await.unwrap().unwrap();
            assert_eq!(printed["run"], now.run);
            assert_eq!((now.epoch, now.missed), (then.epoch, then.missed));
            assert!(now.time > 1e9);
            match (now.outcome.unwrap(), then.outcome.unwrap()) {
                (Outcome::Estimate(now), Outcome::Estimate(then)) => assert_is_near(&now, &then),
                (Outcome::Reason(now), Outcome::Reason(_)) => assert!(!now.is_empty()),
                outcomes => panic!("{command}: {outcomes:?}"),
            }
        }
    });
}

fn assert_is_near(now: &pb::OwnEstimate, then: &pb::OwnEstimate) {
    let numbers =
        |own: &pb::OwnEstimate| [&own.value[..], &own.covariance, &[own.std_dev]].concat();
    assert_eq!(numbers(now).len(), numbers(then).len());
    for (now, then) in numbers(now).into_iter().zip(numbers(then)) {
        assert!((now - then).abs() <= 2e-9, "{now} was {then}");
    }
    assert_eq!(
        (now.precision, &now.left_out),
        (then.precision, &then.left_out)
    );
}
