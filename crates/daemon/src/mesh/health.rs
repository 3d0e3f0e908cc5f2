//! Asks a daemon on this machine for its gRPC health, as that daemon itself.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use blindfix_wire::{Address, Dialler, Identity, describe};
use tokio::time::timeout;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

const BEAT: Duration = Duration::from_secs(1);

pub(crate) async fn check(identity: Identity, listen: Address) -> Result<(), String> {
    let address = match listen.ip().filter(IpAddr::is_unspecified) {
        Some(IpAddr::V4(_)) => SocketAddr::from((Ipv4Addr::LOCALHOST, listen.port())).into(),
        Some(IpAddr::V6(_)) => SocketAddr::from((Ipv6Addr::LOCALHOST, listen.port())).into(),
        None => listen,
    };
    let dialler = Dialler {
        fingerprint: identity.fingerprint(),
        identity,
        address,
        beat: BEAT,
    };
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
