//! Asks a daemon on this machine for its gRPC health and its latest epoch, as that daemon itself.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use blindfix_wire::pb::control_client::ControlClient;
use blindfix_wire::{Address, Dialler, Identity, describe, pb};
use tokio::time::timeout;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

const BEAT: Duration = Duration::from_secs(1);

fn dialler(identity: Identity, listen: Address) -> Dialler {
    let address = match listen.ip().filter(IpAddr::is_unspecified) {
        Some(IpAddr::V4(_)) => SocketAddr::from((Ipv4Addr::LOCALHOST, listen.port())).into(),
        Some(IpAddr::V6(_)) => SocketAddr::from((Ipv6Addr::LOCALHOST, listen.port())).into(),
        None => listen,
    };
    Dialler {
        fingerprint: identity.fingerprint(),
        identity,
        address,
        beat: BEAT,
    }
}

pub(crate) async fn last_epoch(identity: Identity, listen: Address) -> Option<pb::LastEpoch> {
    let mut client = ControlClient::new(dialler(identity, listen).dial().await.ok()?);
    let reply = timeout(5 * BEAT, client.status(pb::StatusRequest {})).await;
    reply.ok()?.ok()?.into_inner().last_epoch
}

pub(crate) async fn check(identity: Identity, listen: Address) -> Result<(), String> {
    let dialler = dialler(identity, listen);
    ask(&dialler)
        .await
        .map_err(|why| format!("the daemon at {} is not serving: {why}", dialler.address))
}

async fn ask(dialler: &Dialler) -> Result<(), String> {
    let channel = dialler.dial().await.map_err(|error| error.to_string())?;
    let mut client = HealthClient::new(channel);
    let reply = timeout(5 * BEAT, client.check(HealthCheckRequest::default())).await;
    match reply
        .map_err(|_| "no answer")?
        .map_err(|status| describe(&status))?
        .get_ref()
        .status()
    {
        ServingStatus::Serving => Ok(()),
        _ => Err("it is stopping".into()),
    }
}
