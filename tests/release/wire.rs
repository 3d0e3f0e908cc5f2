//! The releases' routes and messages mean today what they meant then.

use std::collections::BTreeSet;
use std::fs;
use std::time::Duration;

use blindfix_wire::pb::command::Command;
use blindfix_wire::pb::control_client::ControlClient;
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{Dialler, Identity, pb};
use prost::Message;
use prost_types::{DescriptorProto, FileDescriptorSet};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;

use super::{Daemons, FIRST, SECOND, TRIAL};
use crate::support::{block_on, estimate};

/// One line for each route, field and enum value, with all that the wire and generated code show.
fn promises(descriptors: &[u8]) -> BTreeSet<String> {
    fn fields(scope: &str, message: &DescriptorProto, lines: &mut BTreeSet<String>) {
        let name = format!("{scope}.{}", message.name());
        lines.insert(name.clone());
        for field in &message.field {
            let oneof = field.oneof_index.map(|index| index as usize);
            lines.insert(format!(
                "{name}.{} = {}: {:?} {:?} {} in {:?}",
                field.name(),
                field.number(),
                field.label(),
                field.r#type(),
                field.type_name(),
                oneof.map(|index| message.oneof_decl[index].name()),
            ));
        }
        for nested in &message.nested_type {
            fields(&name, nested, lines);
        }
    }
    let mut lines = BTreeSet::new();
    for file in FileDescriptorSet::decode(descriptors).unwrap().file {
        let package = file.package();
        for message in &file.message_type {
            fields(package, message, &mut lines);
        }
        for kind in &file.enum_type {
            lines.extend(kind.value.iter().map(|value| {
                let (name, number) = (value.name(), value.number());
                format!("{package}.{}.{name} = {number}", kind.name())
            }));
        }
        for service in &file.service {
            lines.extend(service.method.iter().map(|method| {
                let input = (method.client_streaming(), method.input_type());
                let output = (method.server_streaming(), method.output_type());
                let (service, method) = (service.name(), method.name());
                format!("/{package}.{service}/{method}: {input:?} to {output:?}")
            }));
        }
    }
    lines
}

#[test]
fn no_route_field_number_or_type_has_changed() {
    for (file, today, at_least) in [
        (FIRST.stored("wire/descriptors.bin"), pb::DESCRIPTORS, 100),
        (SECOND.stored("wire/descriptors.bin"), pb::DESCRIPTORS, 200),
        (SECOND.stored("wire/owner.bin"), pb::OWNER_DESCRIPTORS, 20),
    ] {
        let (released, today) = (promises(&fs::read(file).unwrap()), promises(today));
        let lost: Vec<_> = released.difference(&today).collect();
        assert!(released.len() > at_least && lost.is_empty(), "{lost:#?}");
    }
}

#[test]
fn recorded_messages_decode_whole() {
    fn check<T: Message + Default>(recording: &str, kind: &str) {
        let messages = FIRST.recorded(recording, kind);
        assert!(!messages.is_empty());
        for (_, bytes) in messages {
            // A field that is no longer known would be dropped.
            assert_eq!(T::decode(&*bytes).unwrap().encoded_len(), bytes.len());
        }
    }
    for recording in ["sealed", "paper"] {
        check::<pb::Command>(recording, "Command");
        check::<pb::Progress>(recording, "Progress");
        check::<pb::Frame>(recording, "Frame");
    }
    check::<pb::StatusReply>("status", "StatusReply");
}

#[test]
fn todays_daemons_obey_the_recorded_launcher() {
    for recording in ["sealed", "paper"] {
        block_on(replay(recording));
    }
}

async fn replay(recording: &str) {
    let scratch = FIRST.copy_of("trial");
    let daemons = Daemons::of_today(&scratch, &TRIAL);
    let (mut streams, mut starts) = (Vec::new(), Vec::new());
    for (agent, bytes) in FIRST.recorded(recording, "Command") {
        let mut command = pb::Command::decode(&*bytes).unwrap();
        match command.command.as_mut().unwrap() {
            Command::Attach(attach) => {
                for (name, address) in &mut attach.assignment.as_mut().unwrap().addresses {
                    address.clone_from(&daemons.addresses[name]);
                }
                let identity = |folder: &str| Identity::read(&scratch.path(folder)).unwrap();
                let dialler = Dialler {
                    identity: identity("launcher"),
                    address: daemons.addresses[&agent].parse().unwrap(),
                    fingerprint: identity(&format!("agents/{agent}")).fingerprint(),
                    beat: Duration::from_secs(30),
                };
                let (commands, queue) = mpsc::unbounded_channel();
                commands.send(command).unwrap();
                let mut client = ControlClient::new(dialler.dial().await.unwrap());
                let answer = client.run(UnboundedReceiverStream::new(queue)).await;
                streams.push((agent, commands, answer.unwrap().into_inner()));
            }
            Command::Start(start) if agent == "a" && start.number > 0 => {
                starts.push((start.number, command));
            }
            _ => {}
        }
    }
    let status = scratch.blindfix("status running.toml --json");
    FIRST.assert_keeps("status-running", &status.json());

    let expected = FIRST.stored_json(&format!("launch-{recording}"));
    let mut estimates = 0;
    for (number, start) in starts {
        for (_, commands, _) in &streams {
            commands.send(start.clone()).unwrap();
        }
        for (agent, _, reports) in &mut streams {
            let outcome = loop {
                let progress = reports.message().await.unwrap().unwrap();
                if progress.phases_done == number || progress.outcome.is_some() {
                    break progress.outcome;
                }
            };
            match outcome {
                Some(Outcome::Estimate(own)) => {
                    assert!((own.value[0] - estimate(&expected, agent)).abs() < 1e-12);
                    estimates += 1;
                }
                other => assert_eq!(other, None, "{agent}"),
            }
        }
    }
    assert_eq!(estimates, expected["estimates"].as_object().unwrap().len());
}
